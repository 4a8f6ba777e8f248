// The axes along which errors are kept. Any regular matrix will do, so its choice is a hint; `inverse` is proved.
//
// Orthogonal axes take new errors in at no loss, but wrap the old ones a little at each turn, which on an ellipse
// adds up to exponential growth. Axes that follow the flow wrap nothing, but swell new errors as they close in on
// each other. Each turn takes those that give the smaller sum of edges.

template <int W> class Frame {
public:
    explicit Frame(int n)
        : axes(n, n), inverse(n, n), n_(n), work_(n, n), other_(n, n), lengths_(n), keys_(n), floats_(n), order_(n) {
        axes.make_identity();
    }

    // `turned` is the image of the axes, and `extents` are the errors along them. Angles are measured in `units`.
    void follow(const Matrix<W>& turned, const std::vector<double>& extents, const std::vector<double>& units, double noise) {
        if (n_ > 1) {
            factorise(turned, extents, units);
            const bool is_oblique = prefers_oblique(extents, noise);
            if (is_oblique) std::swap(inverse, other_);
            for (int i = 0; i < n_; ++i)
                for (int k = 0; k < n_; ++k) {
                    axes.set(i, k, {is_oblique ? turned(i, k).mid / lengths_[k] : inverse(k, i).mid * units[i], 0});
                    inverse.set(k, i, {inverse(k, i).mid / units[i], 0});
                }
            if (enclose_inverse()) return;
        }
        axes.make_identity(), inverse.make_identity();
    }

    Matrix<W> axes, inverse;

private:
    // A QR factorisation in floats, longest edge first. It leaves R in `work_`, and the transpose of Q in `inverse`.
    void factorise(const Matrix<W>& turned, const std::vector<double>& extents, const std::vector<double>& units) {
        for (int i = 0; i < n_; ++i)
            for (int block = 0; block < work_.blocks; ++block) work_.row(i)[block].mid = turned.row(i)[block].mid / units[i];
        for (int k = 0; k < n_; ++k) {
            double square = 0;
            for (int i = 0; i < n_; ++i) square += work_(i, k).mid * work_(i, k).mid;
            lengths_[k] = std::sqrt(square), keys_[k] = lengths_[k] * extents[k];
            int place = k;
            for (; place > 0 && keys_[order_[place - 1]] < keys_[k]; --place) order_[place] = order_[place - 1];
            order_[place] = k;
        }
        inverse.make_identity();
        for (int k = 0; k + 1 < n_; ++k) reflect(k);
    }

    // A Householder reflection that clears column order_[k] of `work_` below row k.
    void reflect(int k) {
        Stopping::check(work_.data.size());
        std::vector<double>& normal = floats_;
        double below = 0;
        for (int i = k; i < n_; ++i) normal[i] = work_(i, order_[k]).mid;
        for (int i = k + 1; i < n_; ++i) below += normal[i] * normal[i];
        if (below == 0) return;
        normal[k] += std::copysign(std::sqrt(below + normal[k] * normal[k]), normal[k]);
        const double scale = 2 / (below + normal[k] * normal[k]);
        for (Matrix<W>* matrix : {&work_, &inverse})
            for (int block = 0; block < matrix->blocks; ++block) {
                Vector<W> along = {};
                for (int i = k; i < n_; ++i) along += normal[i] * matrix->row(i)[block].mid;
                for (int i = k; i < n_; ++i) matrix->row(i)[block].mid -= (scale * normal[i]) * along;
            }
    }

    // If so, `other_` holds a guess of the inverse of the turned axes, each scaled to length one.
    bool prefers_oblique(const std::vector<double>& extents, double noise) {
        double wrapped = 0, edges = 0;
        for (int place = 0; place < n_; ++place) {
            const int k = order_[place];
            double sum = 0;
            for (int i = 0; i <= place; ++i) sum += std::abs(work_(i, k).mid);
            wrapped += (sum - lengths_[k]) * extents[k], edges += keys_[k];
        }
        if (!(wrapped > 2 * noise + 1e-7 * edges)) return false;
        double swelling = 0;
        for (int place = n_; place-- > 0;) {
            Stopping::check(work_.data.size());
            const int k = order_[place];
            for (int later = place + 1; later < n_; ++later)
                floats_[later] = work_(place, order_[later]).mid / lengths_[order_[later]];
            for (int block = 0; block < other_.blocks; ++block) {
                Vector<W> row = inverse.row(place)[block].mid;
                for (int later = place + 1; later < n_; ++later) row -= floats_[later] * other_.row(order_[later])[block].mid;
                other_.row(k)[block].mid = row *= lengths_[k] / work_(place, k).mid;
                for (int lane = 0; lane < W; ++lane) swelling += std::abs(row[lane]) / n_;
            }
        }
        return swelling < most_swelling && 2 * swelling * noise < wrapped;
    }

    // Let X be the guess, D = I - X axes, and |D| <= d < 0.01 in the row-sum norm. The inverse is (I - D)^-1 X, so each
    // entry differs from that of X by at most d / (1 - d) times the largest of its column.
    bool enclose_inverse() {
        multiply(inverse, axes, work_, n_);
        double defect = 0;
        for (int i = 0; i < n_; ++i) {
            double sum = (work_(i, i).interval() - Interval{1, 1}).magnitude();
            for (int j = 0; j < n_; ++j) sum += i == j ? 0 : work_(i, j).magnitude();
            if (!(sum < 0.01)) return false;
            defect = std::max(defect, sum);
        }
        for (int block = 0; block < inverse.blocks; ++block) {
            Vector<W> largest = {};
            for (int i = 0; i < n_; ++i) largest = larger(largest, absolute(inverse.row(i)[block].mid));
            for (int i = 0; i < n_; ++i) inverse.row(i)[block].rad = 1.03 * defect * largest;
        }
        return true;
    }

    static constexpr double most_swelling = 200;

    const int n_;
    Matrix<W> work_, other_;
    std::vector<double> lengths_, keys_, floats_;
    std::vector<int> order_;
};

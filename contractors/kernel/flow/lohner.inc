// Lohner's representation of the forms of all states: point + frame * error, with a nearly orthogonal frame that
// turns with the flow, so that the error is never wrapped in a box.

template <int W> class LohnerSet {
public:
    LohnerSet(const Launch& launch, int states, int unknown_reals)
        : point(states + unknown_reals, 1 + int(launch.columns.size())), spread(states, point.columns),
          offsets(point), n_(states), frame_(n_, n_), error_(spread), moved_(spread), turned_(n_, n_), work_(n_, n_),
          inverse_(n_, n_), fresh_(spread), keys_(n_), order_(n_), reflector_(n_), weights_(point.columns, 1.0) {
        const int reals = int(launch.box.size()) - n_;
        frame_.make_identity();
        for (int i = 0; i < n_; ++i) {
            const Interval start = launch.box[reals + i];
            point.set(i, 0, {start.centre(), 0});
            error_.set(i, 0, start - Interval::point(start.centre()));
        }
        for (int j = 0; j < int(launch.columns.size()); ++j) {
            const int i = launch.columns[j] - reals;
            const Interval offset = launch.box[launch.columns[j]] - Interval::point(launch.centre[j]);
            weights_[1 + j] = offset.is_bounded() ? offset.magnitude() : 1;
            point.set(i < 0 ? n_ + j : i, 1 + j, {1, 0});
            if (i >= 0) point.set(i, 0, {launch.centre[j], 0}), error_.set(i, 0, {0, 0});
        }
        offsets = point;
        refresh();
    }

    double centre(int i) const { return point(i, 0).mid; }

    Interval form(int i, int column) const {
        return column ? offsets(i, column).interval() : Interval::point(centre(i)) + offsets(i, 0).interval();
    }

    // One step: the centre moves by `increment`, and `jacobian` bounds the step's slopes by the states and the reals.
    void advance(const Interval* increment, const Matrix<W>& jacobian, const std::vector<double>& units) {
        multiply(jacobian, frame_, turned_, n_);
        multiply(jacobian, point, fresh_, n_);
        for (int i = 0; i < n_; ++i) {
            const double old = centre(i);
            double shift = increment[i].centre();
            for (int k = 0; k < n_; ++k) shift += turned_(i, k).mid * error_(k, 0).mid;
            for (int block = 0; block < point.blocks; ++block) {
                point.row(i)[block].mid = fresh_.row(i)[block].mid;
                fresh_.row(i)[block].mid = Vector<W>();
            }
            // Any finite centre will do, since the error keeps what the increment adds beyond the move.
            point.set(i, 0, {std::isfinite(old + shift) ? old + shift : old, 0});
            fresh_.set(i, 0, (Interval::point(old) - Interval::point(centre(i))) + increment[i]);
        }
        multiply(turn(turned_, units), fresh_, moved_, n_);
        for (std::size_t k = 0; k < error_.data.size(); ++k) error_.data[k] = error_.data[k] + moved_.data[k];
        refresh();
    }

    // Replaces the frame by its image `turned`, and that by one that is orthogonal in `units`, which are powers of two.
    // Returns an enclosure of the new frame's inverse.
    const Matrix<W>& turn(const Matrix<W>& turned, const std::vector<double>& units) {
        if (!reframe(turned, units)) frame_.make_identity(), inverse_.make_identity();
        // error = (Q^-1 turned) error, where the bracket is nearly triangular.
        multiply(inverse_, turned, work_, n_);
        multiply(work_, error_, moved_, n_);
        std::swap(error_, moved_);
        return inverse_;
    }

    // Ends a turn of a set without unknowns. `added` is a row of further errors, in the new frame.
    void settle(const double* centre, const Matrix<W>& added) {
        for (int i = 0; i < n_; ++i) {
            point.set(i, 0, {centre[i], 0});
            error_.set(i, 0, error_(i, 0).interval() + added(0, i).interval());
        }
        refresh();
    }

    const Matrix<W>& frame() const { return frame_; }
    const Matrix<W>& error() const { return error_; }

    Matrix<W> point;    // the states, then the unknown reals
    Matrix<W> spread;   // frame * error
    Matrix<W> offsets;  // the forms, less the centre

private:
    void refresh() {
        multiply(frame_, error_, spread, n_);
        for (int i = 0; i < n_; ++i) {
            for (int block = 0; block < point.blocks; ++block)
                offsets.row(i)[block] = point.row(i)[block] + spread.row(i)[block];
            offsets.set(i, 0, spread(i, 0));
        }
    }

    // Sets the frame to the Q of a QR factorisation of `turned`, longest edge first, and encloses its inverse.
    bool reframe(const Matrix<W>& turned, const std::vector<double>& units) {
        if (n_ == 1) return false;
        for (int i = 0; i < n_; ++i)
            for (int block = 0; block < work_.blocks; ++block) work_.row(i)[block].mid = turned.row(i)[block].mid / units[i];
        for (int k = 0; k < n_; ++k) {
            double length = 0, extent = 0;
            for (int i = 0; i < n_; ++i) length += work_(i, k).mid * work_(i, k).mid;
            for (int j = 0; j < error_.columns; ++j) extent += error_(k, j).rad * weights_[j];
            keys_[k] = std::sqrt(length) * extent;
            int place = k;
            for (; place > 0 && keys_[order_[place - 1]] < keys_[k]; --place) order_[place] = order_[place - 1];
            order_[place] = k;
        }
        inverse_.make_identity();
        for (int k = 0; k + 1 < n_; ++k) reflect(k);
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) {
                if (std::abs(inverse_(i, j).mid) < 0x1p-400) inverse_.set(i, j, {0, 0});
                frame_.set(j, i, inverse_(i, j));
            }

        // With D = I - Q^T Q and |D| <= d < 1 in the row-sum norm, Q^-1 = (I - D)^-1 Q^T. So its entries differ
        // from those of Q^T by at most d / (1 - d) times the largest of those, which is at most sqrt(1 + d).
        multiply(inverse_, frame_, work_, n_);
        double defect = 0;
        for (int i = 0; i < n_; ++i) {
            double sum = (work_(i, i).interval() - Interval{1, 1}).magnitude();
            for (int j = 0; j < n_; ++j) sum += i == j ? 0 : work_(i, j).magnitude();
            if (!(sum < 0.01)) return false;
            defect = std::max(defect, sum);
        }
        // The frame is diag(units) Q. No entry of Q is near underflow, so the scaling is exact.
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) {
                inverse_.set(i, j, {inverse_(i, j).mid / units[j], 1.03 * defect / units[j]});
                frame_.set(j, i, {frame_(j, i).mid * units[j], 0});
            }
        return true;
    }

    // A Householder reflection in floats that clears column order_[k] of `work_` below row k.
    void reflect(int k) {
        Stopping::check(work_.data.size());
        double below = 0;
        for (int i = k; i < n_; ++i) reflector_[i] = work_(i, order_[k]).mid;
        for (int i = k + 1; i < n_; ++i) below += reflector_[i] * reflector_[i];
        if (below == 0) return;
        reflector_[k] += std::copysign(std::sqrt(below + reflector_[k] * reflector_[k]), reflector_[k]);
        const double scale = 2 / (below + reflector_[k] * reflector_[k]);
        for (Matrix<W>* matrix : {&work_, &inverse_})
            for (int block = 0; block < matrix->blocks; ++block) {
                Vector<W> along = {};
                for (int i = k; i < n_; ++i) along += reflector_[i] * matrix->row(i)[block].mid;
                for (int i = k; i < n_; ++i) matrix->row(i)[block].mid -= (scale * reflector_[i]) * along;
            }
    }

    int n_;
    Matrix<W> frame_, error_, moved_, turned_, work_, inverse_, fresh_;
    std::vector<double> keys_;
    std::vector<int> order_;
    std::vector<double> reflector_, weights_;  // how much each column matters
};

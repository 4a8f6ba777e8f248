// Lohner's representation of the forms of all states: point + frame * error, with a frame that
// turns with the flow, so that the error is never wrapped in a box.

template <int W> class LohnerSet {
public:
    LohnerSet(const Launch& launch, int states, int unknown_reals)
        : point(states + unknown_reals, 1 + int(launch.columns.size())), spread(states, point.columns),
          offsets(point), n_(states), frame_(n_), error_(spread), moved_(spread), turned_(n_, n_), work_(n_, n_),
          fresh_(spread), extents_(n_), weights_(point.columns, 1.0) {
        const int reals = int(launch.box.size()) - n_;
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
        multiply(jacobian, frame_.axes, turned_, n_);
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
        double noise = 0;
        for (int i = 0; i < n_; ++i) noise += extent(fresh_, i) / units[i];
        multiply(turn(turned_, units, noise), fresh_, moved_, n_);
        for (std::size_t k = 0; k < error_.data.size(); ++k) error_.data[k] = error_.data[k] + moved_.data[k];
        refresh();
    }

    // Moves the error from the frame's image `turned` to a new frame, and returns an enclosure of that one's inverse.
    // `noise` is the size of the errors that are about to be added.
    const Matrix<W>& turn(const Matrix<W>& turned, const std::vector<double>& units, double noise) {
        for (int k = 0; k < n_; ++k) extents_[k] = extent(error_, k);
        // The widths of the slopes become new errors too. They count eightfold, since they grow with the errors that they add.
        for (int i = 0; i < n_; ++i) {
            double sum = 0;
            for (int k = 0; k < n_; ++k) sum += turned(i, k).rad * extents_[k];
            noise += 8 * sum / units[i];
        }
        frame_.follow(turned, extents_, units, noise);
        multiply(frame_.inverse, turned, work_, n_);  // nearly triangular, or nearly diagonal
        multiply(work_, error_, moved_, n_);
        std::swap(error_, moved_);
        return frame_.inverse;
    }

    // Ends a turn of a set without unknowns. `added` is a row of further errors, in the new frame.
    void settle(const double* centre, const Matrix<W>& added) {
        for (int i = 0; i < n_; ++i) {
            point.set(i, 0, {centre[i], 0});
            error_.set(i, 0, error_(i, 0).interval() + added(0, i).interval());
        }
        refresh();
    }

    const Matrix<W>& frame() const { return frame_.axes; }
    const Matrix<W>& error() const { return error_; }

    Matrix<W> point;    // the states, then the unknown reals
    Matrix<W> spread;   // frame * error
    Matrix<W> offsets;  // the forms, less the centre

private:
    double extent(const Matrix<W>& errors, int row) const {
        double sum = 0;
        for (int j = 0; j < errors.columns; ++j) sum += errors(row, j).rad * weights_[j];
        return sum;
    }

    void refresh() {
        multiply(frame_.axes, error_, spread, n_);
        for (int i = 0; i < n_; ++i) {
            for (int block = 0; block < point.blocks; ++block)
                offsets.row(i)[block] = point.row(i)[block] + spread.row(i)[block];
            offsets.set(i, 0, spread(i, 0));
        }
    }

    int n_;
    Frame<W> frame_;
    Matrix<W> error_, moved_, turned_, work_, fresh_;
    std::vector<double> extents_, weights_;  // of each edge of the error; how much each column matters
};

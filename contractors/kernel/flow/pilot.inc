// The guesses of a convoy: its instants, points and boxes, and which of its steps are accurate enough to keep.
// They are tuned for speed and width. Of this file, the proof needs only that the points form a chain from the set's centre.

constexpr int convoy_order = most_terms - 2;

template <int W> class Pilot {
public:
    // For one state, with a step in each lane. Spare lanes repeat the last step.
    struct alignas(8 * W) Plan {
        Vector<W> from, to;     // m_j and m_{j+1}
        Vector<W> wide, tight;  // the radii of the two boxes about m_j
        Vector<W> room;         // for the remainder, in the candidate
    };

    // What the convoy found that each part adds to a state's local error.
    struct alignas(8 * W) Errors {
        Vector<W> first, low, high;  // the widths of order one, of those from two to `low_order`, and of the others
        Vector<W> bend, first_bend;  // the widths of the slopes on the wide box, and those of order one alone
        Vector<W> rest;
    };

    explicit Pilot(const Values<W>& values)
        : plans(values.program.rates.size()), errors(plans.size()), n_(int(plans.size())), scout_(values, scout_order),
          targets_(n_), points_((W + 1) * n_), seen_(n_) {}

    // Proposes steps from `time` that stay short of `end`; `step` is the last one taken. Returns how many.
    int propose(const LohnerSet<W>& set, double time, double end, double step, double floor) {
        times[0] = time;
        for (int i = 0; i < n_; ++i) point(0)[i] = set.centre(i);
        for (count_ = 0; count_ < W && propose_step(count_, end, step, floor);) ++count_;
        for (int i = 0; i < n_ && count_ > 0; ++i) plan(i, set.offsets(i, 0), floor);
        return count_;
    }

    // The likely size of a state's local errors, given the width that they have from the low orders.
    Vector<W> likely_error(int i, Vector<W> width) const {
        return 0x1p-52 * absolute(plans[i].to) + width + 32 * targets_[i].tolerance + targets_[i].drift;
    }

    // The widths of the high orders add to the error in full. So their box comes from the `offsets` of a trial run, of
    // which `inherited` is the set's own part. Returns whether the wide boxes have changed too.
    bool guess_tight_boxes(const std::vector<Matrix<W>>& offsets, const std::vector<Matrix<W>>& inherited) {
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < W; ++j) {
                const int own = std::min(j, count_ - 1);
                plans[i].tight[j] = 1.25 * offsets[own](0, i).magnitude() + 0x1p-600;
                targets_[i].allowance[j] = targets_[i].tolerance[j] + 1e-7 * inherited[own](0, i).rad;
            }
        is_curved_ = greatest(worst(&Errors::bend)) > 200;  // the widths of the slopes add more error than rounding does
        for (int i = 0; i < n_ && is_curved_; ++i) plans[i].wide = plans[i].tight;
        return is_curved_;
    }

    Mask<W> is_accurate() const {
        Mask<W> holds = ~Mask<W>();
        if (is_curved_) holds = worst(&Errors::bend) <= 10 * most_bend * worst(&Errors::first_bend) + most_excess;
        for (int i = 0; i < n_; ++i) holds &= errors[i].high <= most_excess * targets_[i].allowance;
        return holds;
    }

    // Fits the next guesses to what these steps have shown. `tight` is the expansion on the tight boxes.
    void learn(int proved, const std::vector<Matrix<W>>& offsets, const Values<W>& tight) {
        const int last = std::min(proved + 1, count_);
        for (int i = 0; i < n_; ++i) {
            seen_[i] = 0;
            for (int j = std::max(last - 3, 0); j <= last; ++j) seen_[i] = std::max(seen_[i], offsets[j](0, i).magnitude());
            if (!(seen_[i] < infinity)) seen_[i] = 0;
        }
        adapt_caution();
        // The widths of the high orders must be small beside the tolerance, or beside the set.
        low_order = is_speeding_up_ ? 12 : 4;
        for (int i = 0; i < n_; ++i) {
            int k = convoy_order - 1;
            for (Vector<W> width = {}; k > low_order && all_of((width += tight.state(i)[k].rad) <= targets_[i].allowance);) --k;
            low_order = k;
        }
    }

    std::vector<Plan> plans;
    std::vector<Errors> errors;
    double times[W + 1];
    int low_order = 12;  // the last of the low orders

private:
    static constexpr int scout_order = 17;
    static constexpr double tolerance = 0x1p-54;  // of a step's truncation error, relative to the state
    static constexpr double most_excess = 64;     // a step is refused if it misses the tolerance by this factor
    static constexpr double most_rounding = 128, most_bend = 8;
    static constexpr double scout_share = 1e-12, wide_margin = 5;

    struct alignas(8 * W) Target {
        Vector<W> drift;                 // the scout's estimate of its error
        Vector<W> tolerance, allowance;  // for the remainder, and for the widths of the high orders
    };

    double* point(int j) { return points_.data() + std::size_t(j) * n_; }

    bool propose_step(int j, double end, double& step, double floor) {
        const double sign = end > times[0] ? 1 : -1, reach = scout_.expand(times[j], point(j), sign * step, scout_share, floor);
        is_speeding_up_ = caution_ * reach > 2;
        const double wanted = step * std::min(2.0, caution_ * reach);
        if (!(wanted > 0x1p-40 * std::abs(times[j]) + 0x1p-900)) return false;
        const double length = from_bits(to_bits(wanted) >> 45 << 45);  // few digits keep the instants exact
        times[j + 1] = times[j] + sign * length;
        if (!(sign * (end - times[j + 1]) > 0)) return false;
        for (int i = 0; i < n_; ++i) {
            const auto [value, error] = scout_.at(i, length / step);
            point(j + 1)[i] = value, targets_[i].drift[j] = error;
            if (!(std::abs(value) + error < infinity)) return false;
        }
        return step = length, true;
    }

    // All but the tight box of a state, which is now at `offset` from its centre.
    void plan(int i, Scalar offset, double floor) {
        Plan& own = plans[i];
        for (int j = 0; j < W; ++j) own.from[j] = point(std::min(j, count_ - 1))[i], own.to[j] = point(std::min(j + 1, count_))[i];
        const Vector<W> size = absolute(own.from) + absolute(own.to - own.from) + floor;
        targets_[i].tolerance = tolerance * size + 1e-9 * offset.rad;
        own.room = most_excess * targets_[i].tolerance;
        // The offsets are expected to stay as they were, or to grow with the state.
        double expected = std::max(seen_[i], offset.magnitude());
        for (int j = 0; j < W; ++j) {
            const double growth = std::max(1.0, size[j] / size[0]);
            own.wide[j] = wide_margin * expected * growth + 0x1p-46 * size[j];
            expected += j < count_ ? targets_[i].drift[j] / growth : 0;
        }
    }

    // The terms of a long step cancel while their widths add up, so those widths limit the step as the remainder does.
    void adapt_caution() {
        Vector<W> rounding = {};
        // The width of a fixed real shows at order one, and shorter steps would not remove it.
        for (int i = 0; i < n_; ++i) rounding += errors[i].low / (double(n_) * (targets_[i].tolerance + errors[i].first / 16));
        double change = std::min(std::pow(greatest(worst(&Errors::rest)), -1.0 / (convoy_order + 1)),
                                 std::pow(most_rounding / greatest(rounding), 0.25));
        if (is_curved_)
            change = std::min(change, std::pow(most_bend / greatest(worst(&Errors::bend) / (worst(&Errors::first_bend) + 1)), 0.35));
        change = std::clamp(change, 0.5, is_speeding_up_ ? 1 : 1.4);
        caution_ = std::clamp(caution_ * (change < 1 ? change : std::sqrt(change)), 0.15, 2.0);
    }

    // The largest ratio of one kind of error to the tolerance, among the states.
    Vector<W> worst(Vector<W> Errors::*kind) const {
        Vector<W> found = {};
        for (int i = 0; i < n_; ++i) found = larger(found, errors[i].*kind / targets_[i].tolerance);
        return found;
    }

    static double greatest(Vector<W> values) {
        double found = 0;
        for (int j = 0; j < W; ++j) found = values[j] < infinity ? std::max(found, values[j]) : infinity;
        return found;
    }

    const int n_;
    Scout scout_;
    std::vector<Target> targets_;
    std::vector<double> points_, seen_;
    double caution_ = 0.8;  // the share of the scout's step that is taken
    bool is_curved_, is_speeding_up_;
    int count_;
};

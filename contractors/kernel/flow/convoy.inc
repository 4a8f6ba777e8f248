// Several steps of a narrow set without unknowns, proved at once: one step in each lane.
//
// A scout proposes the instants t_j and points m_j near the solutions. Step j has the variable s = (t - t_j) / h_j in
// [0, 1]. A solution that is at x_j at t_j has the coefficients c_k(x_j), and by the mean value theorem
//
//     x_{j+1} - m_{j+1}  is in  J_j (x_j - m_j) + e_j.
//
// J_j bounds the slopes of the low orders on a box that holds m_j and x_j. The local error e_j is m_j - m_{j+1}, plus
// the low orders at m_j, plus the high orders on a second box that holds x_j, plus the remainder. Both boxes are
// guessed. Step j counts only if the steps before it show that x_j is in both, so all holds by induction.

template <int W> class Convoy {
public:
    Convoy(const Program& program, const std::vector<Interval>& reals)
        : n_(int(program.rates.size())), centre_(program, order, &reals, 1), wide_(program, order, &reals, 1),
          tight_(program, order + 1, &reals, 1), rough_(program, 3, &reals, 1), tangents_(wide_, {}),
          tails_(tight_, rough_, order), scout_(centre_, scout_order), points_((W + 1) * n_), seen_(n_), box_(n_),
          lanes_(n_), jacobians_(W, {n_, n_}), carried_(W + 1, {n_, n_}),
          inherited_(W + 1, {1, n_}), fresh_(W, {1, n_}), offsets_(W + 1, {1, n_}), local_(1, n_), vector_(1, n_),
          back_(n_, n_), work_(n_, n_) {}

    // Proposes steps from `time` that stay short of `end`; `step` is the last one taken. Returns how many.
    int propose(const LohnerSet<W>& set, double time, double end, double step, double floor) {
        floor_ = floor, times_[0] = time;
        for (int i = 0; i < n_; ++i) points_[i] = set.centre(i);
        const double sign = end > time ? 1 : -1;
        for (count_ = 0; count_ < W; ++count_) {
            const int j = count_;
            const double reach = scout_.expand(times_[j], point(j), sign * step, scout_share, floor);
            is_speeding_up_ = caution_ * reach > 2;
            const double wanted = step * std::min(2.0, caution_ * reach);
            if (!(wanted > 0x1p-40 * std::abs(times_[j]) + 0x1p-900)) break;
            // A length with few digits keeps the instants exact. The proof needs t_j + h_j = t_{j+1}.
            const double length = from_bits(to_bits(wanted) >> 45 << 45);
            const Interval next = Interval::point(times_[j]) + Interval::point(sign * length);
            times_[j + 1] = next.hi, steps_[j] = sign * length;
            bool usable = sign * (end - next.hi) > 0 && (next.lo == next.hi || realign(j));
            for (int i = 0; i < n_ && usable; ++i) {
                const auto [value, error] = scout_.at(i, length / step);
                point(j + 1)[i] = value, lanes_[i].drift[j] = error;
                usable = std::abs(value) + error < infinity;
            }
            if (!usable) break;
            step = length;
        }
        return count_;
    }

    // Proves as many of the proposed steps as it can. It moves the set across them, and adds them to the pipe.
    int prove(LohnerSet<W>& set, Balance& balance, Flowpipe& pipe) {
        for (int j = 0; j < W; ++j) {  // spare lanes repeat the last step
            const int own = std::min(j, count_ - 1);
            unit_.set(j, {steps_[own], 0}), starts_[j] = times_[own];
            for (int i = 0; i < n_; ++i) lanes_[i].from[j] = point(own)[i], lanes_[i].to[j] = point(own + 1)[i];
        }
        usable_ = count_;
        expand_low_orders(set);
        bound_slopes(set);
        balance.observe([this](int i, int j) { return std::min(1e100, work_(i, j).magnitude() / std::abs(steps_[0])); }, 32, count_);
        guess_tight_boxes();
        if ((is_curved_ = greatest(bend_) > 200)) {  // the widths of the slopes add more error than rounding does
            for (State& state : lanes_) state.wide = state.tight;
            bound_slopes(set);
        }
        expand_high_orders();
        bound_remainders();
        carry_errors();
        int proved = 0;
        while (proved < usable_ && is_inside(proved)) ++proved;
        if (proved > 0) record(proved, pipe), move(proved, set, balance);
        learn(proved);
        return proved;
    }

    double time(int j) const { return times_[j]; }

private:
    // These are tuned for speed and width. No proof depends on their values.
    static constexpr int order = most_terms - 2, scout_order = 19;
    static constexpr double tolerance = 0x1p-55;  // of a step's truncation error, relative to the state
    static constexpr double most_excess = 64;     // a step is refused if it misses the tolerance by this factor
    static constexpr double most_rounding = 128, most_bend = 8;
    static constexpr double scout_share = 1e-13, wide_margin = 5;

    // What one state has in each lane.
    struct alignas(8 * W) State {
        Vector<W> from, to, drift;  // m_j, m_{j+1}, and the scout's estimate of its error
        Vector<W> wide, tight;      // the radii of the two boxes about m_j
        Vector<W> tolerance, allowance, room;  // for the remainder; for the widths of the high orders; in the candidate
        Vector<W> bend, first_bend;  // the error from the widths of the slopes, and from those of order one alone
        Vector<W> up, down;  // the local error so far is in [-down, up]
        UnitRange<W> candidate;
    };

    double* point(int j) { return points_.data() + std::size_t(j) * n_; }

    // Takes the difference of the two instants as the step, if that is exact.
    bool realign(int j) {
        const Interval step = Interval::point(times_[j + 1]) - Interval::point(times_[j]);
        return steps_[j] = step.hi, step.lo == step.hi;
    }

    // Starts each lane from a box. The field must be smooth there, and follow the branches that it has at m_j.
    template <class Box> void start(Values<W>& values, Box box, bool over_step = false) {
        for (int j = 0; j < W; ++j) {
            const Interval instant = Interval::point(starts_[j]);
            for (int i = 0; i < n_; ++i) box_[i] = box(lanes_[i], j);
            const Grade grade = values.start(j, over_step ? instant | (instant + Interval::point(unit_.mid[j])) : instant, box_.data());
            if (grade != Grade::SMOOTH || values.branches(j) != centre_.branches(j)) usable_ = std::min(usable_, j);
        }
    }

    // Gives up the first step at which this fails, and those after it.
    void require(Mask<W> holds) {
        for (int j = 0; j < usable_; ++j)
            if (!holds[j]) usable_ = j;
    }

    static double greatest(Vector<W> values) {
        double found = 0;
        for (int j = 0; j < W; ++j) found = values[j] < infinity ? std::max(found, values[j]) : infinity;
        return found;
    }

    static Interval about(double middle, double radius) { return {sub_down(middle, radius), middle + radius}; }

    static void add(State& state, const Ball<W>& term) {
        state.up = (state.up + term.mid) + term.rad, state.down = (state.down - term.mid) + term.rad;
    }

    void expand_low_orders(const LohnerSet<W>& set) {
        start(centre_, [](const State& state, int j) { return Interval::point(state.from[j]); });
        centre_.expand(unit_, low_);
        rounding_ = Vector<W>();
        for (int i = 0; i < n_; ++i) {
            // The terms cancel the move one after another, so the sum and its rounding errors stay small.
            State& state = lanes_[i];
            Vector<W> above, below;  // h f(m) is at most h above, and at least h below
            for (int j = 0; j < W; ++j) {
                const Interval rate = centre_.rate(i, j);
                above[j] = unit_.mid[j] > 0 ? rate.hi : rate.lo, below[j] = unit_.mid[j] > 0 ? rate.lo : rate.hi;
            }
            state.up = plus_product(state.from - state.to, unit_.mid, above);
            state.down = less_product(state.to - state.from, unit_.mid, below);
            Vector<W> radii = {};
            for (int k = 2; k <= low_; ++k) {
                const Ball<W>& term = centre_.state(i)[k];
                state.up += term.mid, state.down -= term.mid, radii += term.rad;
            }
            state.up += radii, state.down += radii;

            const Vector<W> size = absolute(state.from) + absolute(state.to - state.from) + floor_;
            const Scalar offset = set.offsets(i, 0);
            state.tolerance = tolerance * size + 1e-9 * offset.rad;
            rounding_ += radii / (double(n_) * state.tolerance);
            // The offsets are expected to stay as they were, or to grow with the state.
            double expected = std::max(seen_[i], offset.magnitude());
            for (int j = 0; j < W; ++j) {
                const double growth = std::max(1.0, size[j] / size[0]);
                state.wide[j] = wide_margin * expected * growth + 0x1p-46 * size[j];
                expected += j < count_ ? state.drift[j] / growth : 0;
            }
        }
    }

    // All matrices here are transposed, so that a product with a vector runs along the lanes.
    void bound_slopes(const LohnerSet<W>& set) {
        start(wide_, [](const State& state, int j) { return about(state.from[j], state.wide[j]); });
        wide_.expand(unit_, low_);
        tangents_.scale(unit_, low_);
        for (State& state : lanes_) state.bend = state.first_bend = Vector<W>();
        for (int column = 0; column < n_; ++column) {
            for (int i = 0; i < n_; ++i) tangents_.seed(i, Ball<W>::all({double(i == column), 0}));
            tangents_.expand(low_);
            for (int i = 0; i < n_; ++i) {
                const Ball<W>* terms = tangents_.state(i);
                Ball<W> slope = terms[low_];
                for (int k = low_; k-- > tangents_.first(i);) slope = slope + terms[k];
                for (int j = 0; j < count_; ++j) jacobians_[j].set(column, i, {slope.mid[j], 0});
                work_.set(i, column, terms[1][0]);
                lanes_[i].bend += slope.rad * lanes_[column].wide, lanes_[i].first_bend += terms[1].rad * lanes_[column].wide;
            }
        }
        bend_ = first_bend_ = Vector<W>();
        for (const State& state : lanes_)
            bend_ = larger(bend_, state.bend / state.tolerance), first_bend_ = larger(first_bend_, state.first_bend / state.tolerance);
        // The set's own offsets move by the product of the slopes, so they are not wrapped on the way.
        transpose(set.frame(), carried_[0]);
        transpose(set.error(), vector_);
        for (int j = 0; j <= count_; ++j) {
            if (j > 0) multiply(carried_[j - 1], jacobians_[j - 1], carried_[j], n_);
            multiply(vector_, carried_[j], inherited_[j], 1);
        }
    }

    // offsets_[j] becomes an enclosure of x_j - m_j, if fresh_ holds the local errors.
    void carry_offsets() {
        std::fill(local_.data.begin(), local_.data.end(), Ball<W>());
        offsets_[0].data = inherited_[0].data;
        for (int j = 0; j < count_; ++j) {
            multiply(local_, jacobians_[j], vector_, 1);
            for (int block = 0; block < local_.blocks; ++block) {
                local_.data[block] = vector_.data[block] + fresh_[j].data[block];
                offsets_[j + 1].data[block] = local_.data[block] + inherited_[j + 1].data[block];
            }
        }
    }

    // The widths of the high orders add to the error in full. So their box comes from a trial run.
    void guess_tight_boxes() {
        for (int i = 0; i < n_; ++i) {
            const State& state = lanes_[i];
            const Vector<W> noise = 0x1p-52 * absolute(state.to) + (state.up + state.down) + 32 * state.tolerance;
            for (int j = 0; j < count_; ++j) fresh_[j].set(0, i, {0, noise[j] + state.drift[j]});
        }
        carry_offsets();
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < W; ++j) {
                const int own = std::min(j, count_ - 1);
                lanes_[i].tight[j] = 1.25 * offsets_[own](0, i).magnitude() + 0x1p-600;
                lanes_[i].allowance[j] = lanes_[i].tolerance[j] + 1e-7 * inherited_[own](0, i).rad;
            }
    }

    void expand_high_orders() {
        start(tight_, [](const State& state, int j) { return about(state.from[j], state.tight[j]); });
        tight_.expand(unit_, order);
        for (int i = 0; i < n_; ++i) {
            Vector<W> width = {};
            for (int k = low_ + 1; k <= order; ++k) add(lanes_[i], tight_.state(i)[k]), width += tight_.state(i)[k].rad;
            require(width <= most_excess * lanes_[i].allowance);
        }
    }

    // Until a solution leaves the candidate, it is its polynomial plus a remainder. If that is strictly less than the
    // room, the solution never reaches the boundary, so it exists on the whole step. The field is smooth there, so it
    // is unique.
    void bound_remainders() {
        for (int i = 0; i < n_; ++i) {
            UnitRange<W> range;
            for (int k = order; k >= 0; --k) range.lower_order(tight_.state(i)[k]);
            lanes_[i].room = most_excess * lanes_[i].tolerance;
            lanes_[i].candidate = {range.up + lanes_[i].room, range.down + lanes_[i].room};
        }
        start(rough_, [](const State& state, int j) { return state.candidate[j]; }, true);
        rough_.expand(unit_, 2);
        tails_.bound(unit_);
        excess_ = Vector<W>();
        for (int i = 0; i < n_; ++i) {
            const Vector<W> size = tails_.rest(i);
            require((size < lanes_[i].room) & (lanes_[i].candidate.up + lanes_[i].candidate.down < infinity));
            excess_ = larger(excess_, size / lanes_[i].tolerance);
            add(lanes_[i], Ball<W>{Vector<W>(), size});
        }
    }

    // The widths of the slopes count as local errors, since a product of interval matrices would wrap them. `bend`
    // bounds their effect on the wide box, and x_j is in that box shrunk by `share`.
    void carry_errors() {
        Vector<W> share = {};
        for (const State& state : lanes_) share = larger(share, state.tight / state.wide);
        if (is_curved_) require(bend_ <= 10 * most_bend * first_bend_ + most_excess);
        for (int i = 0; i < n_; ++i) {
            add(lanes_[i], Ball<W>{Vector<W>(), lanes_[i].bend * share});
            const Ball<W> error = Ball<W>::between(lanes_[i].down, lanes_[i].up);
            for (int j = 0; j < count_; ++j) fresh_[j].set(0, i, error[j]);
        }
        carry_offsets();
    }

    // Whether x_j is in both boxes, and the step gives finite bounds.
    bool is_inside(int j) const {
        for (int i = 0; i < n_; ++i) {
            const double offset = offsets_[j](0, i).magnitude();
            if (!(offset <= lanes_[i].wide[j] && offset <= lanes_[i].tight[j])) return false;
            if (!(offsets_[j + 1](0, i).magnitude() < infinity)) return false;
        }
        return true;
    }

    // Fits the next guesses to what these steps have shown.
    void learn(int proved) {
        const int last = std::min(proved + 1, count_);
        for (int i = 0; i < n_; ++i) {
            seen_[i] = 0;
            for (int j = std::max(last - 3, 0); j <= last; ++j) seen_[i] = std::max(seen_[i], offsets_[j](0, i).magnitude());
            if (!(seen_[i] < infinity)) seen_[i] = 0;
        }
        // The terms of a long step cancel while their widths add up, so those widths limit the step too.
        double change = std::min(std::pow(greatest(excess_), -1.0 / (order + 1)), std::pow(most_rounding / greatest(rounding_), 0.25));
        if (is_curved_) change = std::min(change, std::pow(most_bend / greatest(bend_ / (first_bend_ + 1)), 0.35));
        change = std::clamp(change, 0.5, is_speeding_up_ ? 1 : 1.4);
        caution_ = std::clamp(caution_ * (change < 1 ? change : std::sqrt(change)), 0.15, 2.0);
        // The widths of the high orders must be small beside the tolerance, or beside the set.
        low_ = is_speeding_up_ ? 12 : 4;
        for (int i = 0; i < n_; ++i) {
            int k = order - 1;
            for (Vector<W> width = {}; k > low_ && all_of((width += tight_.state(i)[k].rad) <= lanes_[i].allowance);) --k;
            low_ = k;
        }
    }

    // The low orders are in mean value form, as above. The range over the whole step follows the coefficients.
    void record(int proved, Flowpipe& pipe) {
        const std::size_t terms = order + 2, size = (terms + 1) * n_;
        Interval* out = pipe.extend(proved * size);
        for (int i = 0; i < n_; ++i) {
            Ball<W> offset = {};
            for (int j = 0; j < proved; ++j) offset.set(j, offsets_[j](0, i));
            tangents_.seed(i, offset);
        }
        tangents_.expand(low_);
        for (int i = 0; i < n_; ++i) {
            UnitRange<W> range;
            const auto store = [&](std::size_t k, const UnitRange<W>& bounds) {
                for (int j = 0; j < proved; ++j) out[j * size + k * n_ + i] = bounds[j];
            };
            store(order + 1, range = {tails_.rest(i), tails_.rest(i)});
            for (int k = order; k >= 0; --k) {
                const Ball<W>& own = (k > low_ ? tight_ : centre_).state(i)[k];
                UnitRange<W> term{own.rad, own.rad};
                if (k <= low_) {
                    const Ball<W>& moved = tangents_.state(i)[k];
                    term = {(moved.rad + moved.mid) + own.rad, (moved.rad - moved.mid) + own.rad};
                }
                term.up += own.mid, term.down -= own.mid;
                store(k, term), range.lower_order(term);
            }
            store(terms, range);
        }
        for (int j = 0; j < proved; ++j) {
            pipe.steps.push_back({Interval::point(times_[j]), steps_[j], pipe.blocks.size() - 1, j * size, terms, true});
            pipe.knots.push_back(times_[j + 1]);
        }
    }

    // Each local error goes into the new frame through the product of the later slopes, so it is wrapped only once.
    void move(int proved, LohnerSet<W>& set, const Balance& balance) {
        double* centre = point(proved);
        for (int i = 0; i < n_; ++i) {
            // Any finite centre will do, since the last local error takes up the shift.
            const double old = centre[i], shifted = old + offsets_[proved](0, i).mid;
            if (std::isfinite(shifted)) centre[i] = shifted;
            const Interval error{-lanes_[i].down[proved - 1], lanes_[i].up[proved - 1]};
            fresh_[proved - 1].set(0, i, (Interval::point(old) - Interval::point(centre[i])) + error);
        }
        double noise = 0;
        for (int j = 0; j < proved; ++j)
            for (int i = 0; i < n_; ++i) noise += fresh_[j](0, i).rad / balance.units()[i];
        transpose(carried_[proved], work_);
        transpose(set.turn(work_, balance.units(), noise), back_);
        std::fill(local_.data.begin(), local_.data.end(), Ball<W>());
        for (int j = proved; j-- > 0;) {
            multiply(fresh_[j], back_, vector_, 1);
            for (int block = 0; block < local_.blocks; ++block) local_.data[block] = local_.data[block] + vector_.data[block];
            if (j > 0) multiply(jacobians_[j], back_, work_, n_), std::swap(back_, work_);
        }
        set.settle(centre, local_);
    }

    const int n_;
    Values<W> centre_, wide_, tight_, rough_;
    Tangents<W, true> tangents_;
    Tails<W> tails_;
    Scout scout_;
    std::vector<double> points_, seen_;
    std::vector<Interval> box_;
    std::vector<State> lanes_;
    std::vector<Matrix<W>> jacobians_, carried_, inherited_, fresh_, offsets_;
    Matrix<W> local_, vector_, back_, work_;
    Ball<W> unit_ = {};
    Vector<W> excess_, rounding_, bend_, first_bend_;  // the remainder and other errors of each step, over its tolerance
    double times_[W + 1], steps_[W], starts_[W], floor_, caution_ = 0.8;  // the share of the scout's step that is taken
    bool is_curved_, is_speeding_up_;
    int count_, usable_, low_ = 12;  // the last of the low orders
};

// Several steps of a narrow set without unknowns, proved at once: one step in each lane.
//
// A pilot proposes the instants t_j and points m_j near the solutions. Step j has the variable s = (t - t_j) / h_j in
// [0, 1]. A solution that is at x_j at t_j has the coefficients c_k(x_j), and by the mean value theorem
//
//     x_{j+1} - m_{j+1}  is in  J_j (x_j - m_j) + e_j.
//
// J_j bounds the slopes of the low orders on a wide box about m_j. The local error e_j is m_j - m_{j+1}, plus the low
// orders at m_j, plus the high orders on a tight box about m_j, plus the remainder. Both boxes are guessed. Step j
// counts only if the steps before it show that x_j is in both, so all holds by induction.

template <int W> class Convoy {
public:
    Convoy(const Program& program, const std::vector<Interval>& reals)
        : n_(int(program.rates.size())), centre_(program, order, &reals, 1), wide_(program, order, &reals, 1),
          tight_(program, order + 1, &reals, 1), rough_(program, 3, &reals, 1), tangents_(wide_, {}),
          tails_(tight_, rough_, order), pilot_(centre_), box_(n_), last_point_(n_), states_(n_), jacobians_(W, {n_, n_}),
          carried_(W + 1, {n_, n_}), inherited_(W + 1, {1, n_}), fresh_(W, {1, n_}), offsets_(W + 1, {1, n_}),
          local_(1, n_), vector_(1, n_), back_(n_, n_), work_(n_, n_) {}

    // Proposes steps from `time` that stay short of `end`; `step` is the last one taken. Returns how many.
    int propose(const LohnerSet<W>& set, double time, double end, double step, double floor) {
        count_ = pilot_.propose(set, time, end, step, floor), low_ = pilot_.low_order, times_[0] = time;
        for (int j = 0; j < count_; ++j) {
            const double from = times_[j], to = times_[j + 1] = pilot_.times[j + 1];
            const bool is_on_the_way = (from < to && to < end) || (end < to && to < from);
            if (!is_on_the_way || to - from != sub_down(to, from)) count_ = j;  // h_j must be exact
        }
        return count_;
    }

    // Proves as many of the proposed steps as it can. It moves the set across them, and adds them to the pipe.
    int prove(LohnerSet<W>& set, Balance& balance, Flowpipe& pipe) {
        for (int j = 0; j < W; ++j) {  // spare lanes repeat the last step
            const int own = std::min(j, count_ - 1);
            unit_.set(j, {times_[own + 1] - times_[own], 0}), starts_[j] = times_[own];
        }
        usable_ = count_;
        expand_low_orders();
        bound_slopes(set);
        const auto coupling = [this](int i, int j) { return std::min(1e100, work_(i, j).magnitude() / std::abs(unit_.mid[0])); };
        balance.observe(coupling, 32, count_);
        carry_offsets([this](int i) { return Ball<W>{Vector<W>(), pilot_.likely_error(i, states_[i].up + states_[i].down)}; });
        if (pilot_.guess_tight_boxes(offsets_, inherited_)) bound_slopes(set);
        expand_high_orders();
        bound_remainders();
        add_bends();
        carry_offsets([this](int i) { return Ball<W>::between(states_[i].down, states_[i].up); });
        require(pilot_.is_accurate());
        int proved = 0;
        while (proved < usable_ && is_inside(proved)) ++proved;
        if (proved > 0) record(proved, pipe), move(proved, set, balance);
        pilot_.learn(proved, offsets_, tight_);
        return proved;
    }

    double time(int j) const { return times_[j]; }

private:
    static constexpr int order = convoy_order;

    // What is proved of one state in each lane.
    struct alignas(8 * W) State {
        Vector<W> up, down;  // the local error so far is in [-down, up]
        Vector<W> bend;      // what the widths of the slopes add on the wide box
        UnitRange<W> candidate;
    };

    const typename Pilot<W>::Plan& plan(int i) const { return pilot_.plans[i]; }

    // Starts each lane from a box. The field must be smooth there, and follow the branches that it has at m_j.
    template <class Box> void start(Values<W>& values, Box box, bool over_step = false) {
        for (int j = 0; j < W; ++j) {
            const Interval instant = Interval::point(starts_[j]), later = instant + Interval::point(unit_.mid[j]);
            for (int i = 0; i < n_; ++i) box_[i] = box(i, j);
            const Grade grade = values.start(j, over_step ? instant | later : instant, box_.data());
            if (grade != Grade::SMOOTH || values.branches(j) != centre_.branches(j)) usable_ = std::min(usable_, j);
        }
    }

    // Gives up the first step at which this fails, and those after it.
    void require(Mask<W> holds) {
        for (int j = 0; j < usable_; ++j)
            if (!holds[j]) usable_ = j;
    }

    static Interval about(double middle, double radius) { return {sub_down(middle, radius), middle + radius}; }

    static void add(State& state, const Ball<W>& term) {
        state.up = (state.up + term.mid) + term.rad, state.down = (state.down - term.mid) + term.rad;
    }

    void expand_low_orders() {
        start(centre_, [this](int i, int j) { return Interval::point(plan(i).from[j]); });
        centre_.expand(unit_, low_);
        for (int i = 0; i < n_; ++i) {
            // The terms cancel the move one after another, so the sum and its rounding errors stay small.
            State& state = states_[i];
            Vector<W> above, below;  // h f(m) is at most h above, and at least h below
            for (int j = 0; j < W; ++j) {
                const Interval rate = centre_.rate(i, j);
                above[j] = unit_.mid[j] > 0 ? rate.hi : rate.lo, below[j] = unit_.mid[j] > 0 ? rate.lo : rate.hi;
            }
            state.up = plus_product(plan(i).from - plan(i).to, unit_.mid, above);
            state.down = less_product(plan(i).to - plan(i).from, unit_.mid, below);
            Vector<W> radii = {};
            for (int k = 2; k <= low_; ++k) {
                const Ball<W>& term = centre_.state(i)[k];
                state.up += term.mid, state.down -= term.mid, radii += term.rad;
            }
            state.up += radii, state.down += radii, pilot_.errors[i].low = radii;
            pilot_.errors[i].first = centre_.state(i)[1].rad;
        }
    }

    // All matrices here are transposed, so that a product with a vector runs along the lanes.
    void bound_slopes(const LohnerSet<W>& set) {
        start(wide_, [this](int i, int j) { return about(plan(i).from[j], plan(i).wide[j]); });
        wide_.expand(unit_, low_);
        tangents_.scale(unit_, low_);
        for (int i = 0; i < n_; ++i) states_[i].bend = pilot_.errors[i].first_bend = Vector<W>();
        for (int column = 0; column < n_; ++column) {
            for (int i = 0; i < n_; ++i) tangents_.seed(i, Ball<W>::all({double(i == column), 0}));
            tangents_.expand(low_);
            for (int i = 0; i < n_; ++i) {
                const Ball<W>* terms = tangents_.state(i);
                Ball<W> slope = terms[low_];
                for (int k = low_; k-- > tangents_.first(i);) slope = slope + terms[k];
                for (int j = 0; j < count_; ++j) jacobians_[j].set(column, i, {slope.mid[j], 0});
                states_[i].bend += slope.rad * plan(column).wide;
                work_.set(i, column, terms[1][0]), pilot_.errors[i].first_bend += terms[1].rad * plan(column).wide;  // hints
            }
        }
        for (int i = 0; i < n_; ++i) pilot_.errors[i].bend = states_[i].bend;
        // The set's own offsets move by the product of the slopes, so they are not wrapped on the way.
        transpose(set.frame(), carried_[0]);
        transpose(set.error(), vector_);
        for (int j = 0; j <= count_; ++j) {
            if (j > 0) multiply(carried_[j - 1], jacobians_[j - 1], carried_[j], n_);
            multiply(vector_, carried_[j], inherited_[j], 1);
        }
    }

    // offsets_[j] becomes an enclosure of x_j - m_j, if `local_error` encloses each state's.
    template <class Error> void carry_offsets(Error local_error) {
        for (int i = 0; i < n_; ++i) {
            const Ball<W> error = local_error(i);
            for (int j = 0; j < count_; ++j) fresh_[j].set(0, i, error[j]);
        }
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

    void expand_high_orders() {
        start(tight_, [this](int i, int j) { return about(plan(i).from[j], plan(i).tight[j]); });
        tight_.expand(unit_, order);
        for (int i = 0; i < n_; ++i) {
            Vector<W> radii = {};
            for (int k = low_ + 1; k <= order; ++k) add(states_[i], tight_.state(i)[k]), radii += tight_.state(i)[k].rad;
            pilot_.errors[i].high = radii;
        }
    }

    // Until a solution leaves the candidate, it is its polynomial plus a remainder. If that is strictly less than the
    // room, the solution never reaches the boundary, so it exists on the whole step. The field is smooth there, so it
    // is unique.
    void bound_remainders() {
        for (int i = 0; i < n_; ++i) {
            UnitRange<W> range;
            for (int k = order; k >= 0; --k) range.lower_order(tight_.state(i)[k]);
            states_[i].candidate = {range.up + plan(i).room, range.down + plan(i).room};
        }
        start(rough_, [this](int i, int j) { return states_[i].candidate[j]; }, true);
        rough_.expand(unit_, 2);
        tails_.bound(unit_);
        for (int i = 0; i < n_; ++i) {
            const Vector<W> rest = pilot_.errors[i].rest = tails_.rest(i);
            require((rest < plan(i).room) & (states_[i].candidate.up + states_[i].candidate.down < infinity));
            add(states_[i], Ball<W>{Vector<W>(), rest});
        }
    }

    // The widths of the slopes count as local errors, since a product of interval matrices would wrap them. `bend`
    // bounds their effect on the wide box, and x_j is in that box shrunk by `share`.
    void add_bends() {
        Vector<W> share = {};
        for (int i = 0; i < n_; ++i) share = larger(share, plan(i).tight / plan(i).wide);
        for (State& state : states_) add(state, Ball<W>{Vector<W>(), state.bend * share});
    }

    // Whether x_j is in both boxes, and the step gives finite bounds.
    bool is_inside(int j) const {
        for (int i = 0; i < n_; ++i) {
            const double offset = offsets_[j](0, i).magnitude();
            if (!(offset <= plan(i).wide[j] && offset <= plan(i).tight[j])) return false;
            if (!(offsets_[j + 1](0, i).magnitude() < infinity)) return false;
        }
        return true;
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
            pipe.steps.push_back({Interval::point(times_[j]), unit_.mid[j], pipe.blocks.size() - 1, j * size, terms, true});
            pipe.knots.push_back(times_[j + 1]);
        }
    }

    // Each local error goes into the new frame through the product of the later slopes, so it is wrapped only once.
    void move(int proved, LohnerSet<W>& set, const Balance& balance) {
        for (int i = 0; i < n_; ++i) {
            // Any finite centre will do, since the last local error takes up the shift.
            const double old = plan(i).to[proved - 1], shifted = old + offsets_[proved](0, i).mid;
            last_point_[i] = std::isfinite(shifted) ? shifted : old;
            const Interval error{-states_[i].down[proved - 1], states_[i].up[proved - 1]};
            fresh_[proved - 1].set(0, i, (Interval::point(old) - Interval::point(last_point_[i])) + error);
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
        set.settle(last_point_.data(), local_);
    }

    const int n_;
    Values<W> centre_, wide_, tight_, rough_;
    Tangents<W, true> tangents_;
    Tails<W> tails_;
    Pilot<W> pilot_;
    std::vector<Interval> box_;
    std::vector<double> last_point_;
    std::vector<State> states_;
    std::vector<Matrix<W>> jacobians_, carried_, inherited_, fresh_, offsets_;
    Matrix<W> local_, vector_, back_, work_;
    Ball<W> unit_ = {};  // h_j
    double times_[W + 1], starts_[W];
    int count_, usable_, low_;  // steps proposed; steps not yet refused; the last of the low orders
};

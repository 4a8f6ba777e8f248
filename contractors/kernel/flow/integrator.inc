// The Taylor integrator. Step sizes, orders and tolerances are hints; `remainder_fits` is what makes a step valid.

constexpr int max_order = 20;
constexpr int depth = max_order + 2;          // orders 0 to max_order, and the remainder
constexpr double finest_tolerance = 0x1p-60;  // of a step's truncation error, relative to the state
constexpr int thin_tangent_order = 9;         // enough when the slopes only carry rounding errors along
constexpr std::size_t storage_limit = std::size_t(1) << 26;  // intervals: 1 GiB
constexpr std::size_t step_limit = 2000000;
constexpr int convoy_states = 256;  // these two keep the memory of a convoy near 200 MB
constexpr std::size_t convoy_terms = 10000;

template <int W> class Integrator {
public:
    Integrator(const Launch& launch, const std::vector<Interval> (&reals)[2], const std::vector<int>& unknown_reals)
        : launch_(launch), n_(int(launch.stages[0].field.outputs.size())), d_(int(launch.columns.size())),
          reals_(reals), unknown_reals_(unknown_reals),
          set_(launch, n_, int(unknown_reals.size())), slopes_(depth * n_, n_ + int(unknown_reals.size())),
          rough_slopes_(d_ ? depth * n_ : 0, slopes_.columns), slope_room_(n_, slopes_.columns), jacobian_(slope_room_),
          carried_(depth * n_, 1 + d_), series_(n_ * depth), rest_(n_), room_(n_), centre_(n_), whole_(n_), rates_(n_),
          increment_(n_), rough_{centre_, centre_}, tolerance_(n_), probe_(n_), image_(n_),
          time_(launch.start), sign_(launch.forward ? 1 : -1),
          span_(std::max((launch.stages.back().end - launch.start).magnitude(), 0x1p-500)), balance_(n_, span_) {
        for (int j = 0; j < d_; ++j) {
            const Interval offset = launch.box[launch.columns[j]] - Interval::point(launch.centre[j]);
            offsets_.push_back(launch.affine ? Interval{0, 0} : offset);
        }
        slopes_.make_identity();
        for (int i = n_; i < slopes_.columns && i < slopes_.rows; ++i) slopes_.set(i, i, {0, 0});
        next_ = span_;
    }

    Flowpipe run() {
        pipe_.states = n_, pipe_.width = 1 + d_, pipe_.forward = launch_.forward;
        pipe_.knots.push_back(pipe_.trusted = launch_.forward ? time_.lo : time_.hi);
        keep_last_forms();
        try {
            const Stopping stopping(launch_.must_stop);
            for (const Stage& stage : launch_.stages)
                if (pipe_.outcome == Outcome::ARRIVED) cross(stage);
            keep_last_forms();
        } catch (Interrupted) {
            // The set may be halfway through a step, but the steps that have both their knots are whole.
            stop(Outcome::STOPPED), pipe_.steps.resize(pipe_.knots.size() - 1);
            // The last forms are still the starts, which hold at only one of the times of an inexact start.
            if (!pipe_.steps.empty()) pipe_.last_time = Interval::empty();
        }
        return std::move(pipe_);
    }

private:
    void cross(const Stage& stage) {
        stage_ = &stage, arrived_ = false, convoy_.reset();
        program_.emplace(stage.field, launch_.columns);
        values_.emplace(*program_, depth, reals_, 2);
        tangents_.emplace(*values_, unknown_reals_);
        for (bool going = true; going;) going = survey() && (cruise() || (expand() && validate() && advance()));
    }

    void keep_last_forms() {
        pipe_.last_time = time_, pipe_.last_forms.clear();
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j <= d_; ++j) pipe_.last_forms.push_back(set_.form(i, j));
    }

    bool stop(Outcome outcome) { return pipe_.outcome = outcome, false; }
    Interval time_left() const { return Interval::point(sign_) * (stage_->end - time_); }

    // Bounds the current set, decides whether to go on, and sets the tolerances.
    bool survey() {
        // The limits hold only on the span, and a step may end past an inexact end.
        const bool limited = !launch_.affine && (pipe_.steps.empty() || time_left().lo >= 0);
        double size = 0, radius = 0, excess = 0;
        for (int i = 0; i < n_; ++i) {
            centre_[i] = Interval::point(set_.centre(i));
            Interval offset = set_.offsets(i, 0).interval();
            double error = set_.spread(i, 0).rad;
            for (int j = 0; j < d_; ++j) {
                offset += set_.form(i, 1 + j) * offsets_[j];
                error += set_.spread(i, 1 + j).rad * offsets_[j].magnitude();
            }
            // The mean value theorem needs the segments from the centre to every solution.
            whole_[i] = (centre_[i] + offset) | centre_[i];
            if (!whole_[i].is_bounded()) return stop(Outcome::STALLED);
            if (limited && (whole_[i] & launch_.limits[i]).is_empty()) return stop(Outcome::ESCAPED);
            size = std::max(size, whole_[i].magnitude());
            radius = std::max(radius, whole_[i].width() / 2);
            excess = std::max(excess, error);
        }
        if (!pipe_.steps.empty() && (excess <= 0.3 * radius || radius <= 0.01 * size)) pipe_.trusted = time_.lo;
        if (growth_ > launch_.growth_limit && radius <= 0.01 * std::max(size, 1.0)) return stop(Outcome::GROWN);
        if (launch_.must_stop()) return stop(Outcome::STOPPED);
        const double used = std::max(double(pipe_.stored) / storage_limit, double(pipe_.steps.size()) / step_limit);
        if (used > 1 || (used > 0.01 && (time_ - launch_.start).magnitude() < 0.1 * used * span_)) return stop(Outcome::TOO_LONG);

        // A wide set has an overestimation of second order in its width, so truncation errors far below that are wasted.
        spread_ = size > 0 ? radius / size : 0;
        relative_width_ = d_ && !launch_.affine ? spread_ : 0;
        const double relative = std::clamp(1e-6 * relative_width_ * relative_width_, finest_tolerance, 1e-8);
        slope_tolerance_ = launch_.affine ? 0x1p-56 : std::clamp(1e-5 * relative_width_, 1e-12, 1e-6);
        order_ = std::clamp(int(-0.5 * std::log(relative)), 7, max_order);
        for (int i = 0; i < n_; ++i) tolerance_[i] = relative;
        floor_ = 1e-4 * std::min(size, 1.0) + 1e-20;
        return true;
    }

    // Takes several steps at once, if the set is narrow and the way is long. After a poor run it pauses, for longer each time.
    bool cruise() {
        const bool suits = !d_ && spread_ < 1e-5 && !stage_->rough && launch_.growth_limit == infinity &&
                           n_ <= convoy_states && program_->terms.size() <= convoy_terms;
        if (!suits || pause_-- > 0 || time_.lo != time_.hi || time_left().lo < (convoy_ ? 2 : 10) * next_) return false;
        if (!convoy_) convoy_.emplace(*program_, reals_[WHOLE]);
        const double end = launch_.forward ? stage_->end.lo : stage_->end.hi;
        const int proved = convoy_->propose(set_, time_.lo, end, next_, floor_) > 1 ? convoy_->prove(set_, balance_, pipe_) : 0;
        setbacks_ = proved > 1 ? 0 : std::min(setbacks_ + 1, 8);
        pause_ = (1 << setbacks_) / 4;
        if (!proved) return false;
        time_ = Interval::point(convoy_->time(proved));
        next_ = std::abs(time_.lo - convoy_->time(proved - 1));
        return true;
    }

    // Evaluates order zero. The whole set must contain the centre.
    Grade start(Interval times, const std::vector<Interval>& centre, const std::vector<Interval>& whole) {
        const Grade grade = values_->start(WHOLE, times, whole.data());
        if (&centre == &whole) values_->repeat(CENTRE, WHOLE);
        else values_->start(CENTRE, times, centre.data()), values_->follow(CENTRE, WHOLE);
        return grade;
    }

    // Computes the coefficients at the start of the step, and estimates its length.
    bool expand() {
        const Grade grade = start(time_, centre_, whole_);
        if (grade == Grade::DOUBTFUL) return stop(Outcome::UNDEFINED);
        if (grade == Grade::KINKED || stage_->rough) order_ = 0;
        branches_ = values_->branches(WHOLE);
        const int order = std::max(order_, 1);
        tangent_order_ = d_ ? order : std::min(order, thin_tangent_order);
        unit_ = sign_ * std::ldexp(1, std::ilogb(next_));
        values_->expand(Pair::all({unit_, 0}), order);
        tangents_->expand(unit_, tangent_order_, slopes_);
        for (int i = 0; i < n_; ++i) {
            std::copy_n(values_->state(i), order + 1, &series_[i * depth]);
            rates_[i] = values_->rate(i, CENTRE);
            tolerance_[i] *= whole_[i].magnitude() + floor_;
        }
        const bool wide = relative_width_ > 1e-6;
        const auto coupling = [this](int i, int j) { return std::min(1e100, slopes_(n_ + i, j).magnitude() / std::abs(unit_)); };
        balance_.observe(coupling, wide ? 3 : 32);
        trial_ = next_;
        if (order_ == 0) return true;

        // The step at which the last two terms reach the tolerance: for the centre, and for the whole set.
        double reach[2] = {infinity, infinity};
        for (int k = order - 1; k <= order; ++k)
            for (int lane : {CENTRE, WHOLE}) {
                double worst = 0;
                for (int i = 0; i < n_; ++i) {
                    const double size = series_[i * depth + k][lane].magnitude() / tolerance_[i];
                    worst = size < infinity ? std::max(worst, size) : infinity;
                }
                reach[lane] = std::min(reach[lane], std::abs(unit_) * std::pow(worst, -1.0 / k));
            }
        if (reach[WHOLE] == 0 && next_ > least_step()) return next_ *= 0x1p-20, survey() && expand();  // an overflow
        natural_ = std::min(reach[CENTRE], span_);
        trial_ = std::min(std::max(trial_, least_step()), 1.5 * reach[WHOLE]);
        // On a wide set the terms of a long step's slopes cancel, while their widths add up.
        if (wide) trial_ = std::min(trial_, std::max(0.25 / balance_.rate(), trial_ / 8));
        // A narrow set may have slowly decaying coefficients too, where a division cancels for the centre alone.
        const bool hindered = spread_ > 0.05 || reach[WHOLE] * std::max(balance_.rate(), 1 / span_) < 0.02;
        if (hindered && reach[WHOLE] < natural_ / 4 && reach[WHOLE] < linear_reach() / 4) return stop(Outcome::TOO_WIDE);
        return true;
    }

    // The step that the equations linearised at the centre allow. A centre at rest says nothing about that.
    double linear_reach() const {
        double worst = 0;
        for (int i = 0; i < n_; ++i)
            for (int j = 0; j < n_; ++j) {
                const double slope = slopes_(tangent_order_ * n_ + i, j).interval().mignitude();
                worst = std::max(worst, slope * whole_[j].width() / tolerance_[i]);
            }
        return std::abs(unit_) * std::pow(worst, -1.0 / tangent_order_);
    }

    double least_step() const {
        const double elapsed = (time_ - launch_.start).magnitude(), worthwhile = 1e-3 * relative_width_ * natural_ * (order_ > 0);
        return std::max({0x1p-48 * time_.magnitude(), 0x1p-44 * elapsed, 0x1p-200 * span_, worthwhile});
    }

    // Shortens the step until it is proved.
    bool validate() {
        Outcome failure = Outcome::STALLED;
        const Interval left = time_left();
        while (trial_ >= least_step() || trial_ >= left.hi) {
            if (launch_.must_stop()) return stop(Outcome::STOPPED);
            const bool last = trial_ >= left.lo;
            const Interval to_units = Interval::point(1 / std::abs(unit_));  // exact
            // If the start is inexact, its enclosure holds times on both sides of it.
            const Interval range = (Interval{-time_.width(), time_.width()} | (last ? left : Interval{0, trial_})) * to_units;
            const Grade grade = enclose_roughly(range);
            const bool can_shrink = left.lo > 0 && left.hi >= least_step();
            if (grade == Grade::KINKED && order_ > 0) {
                const double half = std::min(trial_, left.hi) / 2;
                if (can_shrink && half >= std::max(4 * least_step(), 1e-9 * natural_)) trial_ = half;
                else order_ = 0;
                continue;
            }
            if (grade == Grade::DOUBTFUL) {
                failure = Outcome::UNDEFINED;
                trial_ = std::min(trial_, left.hi) / 2;
                if (!can_shrink) break;
                continue;
            }
            const double allowed = bound_remainder(std::abs(range.magnitude())), length = range.hi * std::abs(unit_);
            if (allowed >= 0.7) {
                const bool arrives = last && allowed >= 1;
                const double h = std::min(trial_, length * std::min(allowed, 1.0));
                // A length with few digits keeps the times, and the powers of the step, exact for longer.
                const double grain = std::ldexp(1, std::ilogb(std::max(h, 0x1p-1000)) - 5);
                const double shortened = std::floor(0.999 * h / grain) * grain;
                target_ = arrives ? stage_->end : Interval::point((launch_.forward ? time_.lo : time_.hi) + sign_ * shortened);
                step_ = Interval::point(sign_) * (target_ - time_) * to_units;
                arrived_ = arrives;
                // The rest of a stage may be short, which says nothing about the step that the next one allows.
                next_ = std::max(arrives ? next_ : 0, std::min(span_, length * std::min(2.0, order_ ? std::sqrt(allowed) : allowed)));
                const bool inside = range.lo <= step_.lo && step_.hi <= range.hi && (arrives || step_.lo > 0);
                if (inside && remainder_fits(std::max(step_.hi, -range.lo))) return true;
            }
            trial_ = std::min(trial_, left.hi) * std::clamp(std::sqrt(allowed), 0.1, 0.8);
            if (!can_shrink) break;
        }
        return stop(failure);
    }

    void set_powers(Interval s) {
        Interval power{1, 1};
        for (int k = 0; k <= order_ + 1; ++k, power = power * s) powers_[k] = Pair::all(power);
    }

    // The sum of coefficient k of row i of the slopes times power k, for k up to `order`.
    Ball<W> slope_polynomial(int i, int block, int order) const {
        Sum<W> sum;
        for (int k = order; k >= 0; --k) sum.add(powers_[k][0], slopes_.row(k * n_ + i)[block]);
        return sum.total();
    }

    // The range of the polynomials over the step, with room for the remainder: a candidate enclosure of all solutions.
    Grade enclose_roughly(Interval range) {
        set_powers(range);
        const Interval times = time_ + range * Interval::point(unit_);
        // At order zero the room is the whole move. A rate may be zero at the start, so it is taken at all the times.
        if (order_ == 0 && start(times, whole_, whole_) == Grade::DOUBTFUL) return Grade::DOUBTFUL;
        const double first_order = 2 * range.magnitude() * std::abs(unit_);
        for (int i = 0; i < n_; ++i) {
            Sum<2> sum;
            for (int k = order_; k > 0; --k) sum.add(powers_[k], series_[i * depth + k]);
            const Pair moved = sum.total();
            const double room = 2 * tolerance_[i] + (order_ ? 0 : first_order * values_->rate(i, WHOLE).magnitude());
            room_[i] = room + 0x1p-50 * moved[WHOLE].magnitude();
            rough_[CENTRE][i] = centre_[i] + moved[CENTRE].interval() + Interval{-room_[i], room_[i]};
            rough_[WHOLE][i] = (whole_[i] + moved[WHOLE].interval() + Interval{-room_[i], room_[i]}) | rough_[CENTRE][i];
        }
        const Grade grade = start(times, rough_[d_ ? CENTRE : WHOLE], rough_[WHOLE]);
        // A start right on a kink is on both branches, and its series holds only if it follows the candidate's one.
        return values_->branches(WHOLE) == branches_ ? grade : std::max(grade, Grade::KINKED);
    }

    // Computes the next coefficient on the candidate. Returns the share of the step that it is likely to allow.
    double bound_remainder(double s) {
        const int next = order_ + 1;
        values_->expand(Pair::all({unit_, 0}), next);
        double worst = 0;
        const auto weigh = [&worst](double ratio) { worst = ratio < infinity ? std::max(worst, ratio) : infinity; };
        for (int i = 0; i < n_; ++i) {
            rest_[i] = values_->state(i)[next];
            weigh(rest_[i][WHOLE].magnitude() * (order_ ? 2 : 1.2) / room_[i]);
        }
        if (d_) {
            double first_order = 0;
            for (int i = 0; i < n_ && order_ == 0; ++i)
                for (int j = 0; j < slopes_.columns; ++j) first_order = std::max(first_order, 2 * s * slopes_(n_ + i, j).magnitude());
            for (int i = 0; i < n_; ++i)
                for (int block = 0; block < slopes_.blocks; ++block) {
                    const Ball<W> range = slope_polynomial(i, block, order_);
                    const Vector<W> room = 2 * slope_tolerance_ * (1 + absolute(range.mid)) + first_order;
                    slope_room_.row(i)[block].rad = room;
                    rough_slopes_.row(i)[block] = {range.mid, range.rad + room};
                }
            tangents_->expand(unit_, next, rough_slopes_);
            for (int i = 0; i < n_; ++i)
                for (int j = 0; j < slopes_.columns; ++j)
                    weigh(rough_slopes_(next * n_ + i, j).magnitude() * (order_ ? 2 : 1.2) / slope_room_(i, j).rad);
        }
        return order_ ? std::pow(worst, -1.0 / next) / s : std::min(1 / std::sqrt(worst * s), accurate_share(s));
    }

    // The share of a step of order zero whose error is within the tolerance. That may be out of reach, so a step is
    // also accurate enough if it is nearly the shortest, or moves the set by a small part of its width. A solution
    // that stays on a kink gets ever longer steps, up to a small part of the span.
    double accurate_share(double s) const {
        if (stage_->rough) return infinity;
        double error = 0, speed = 0, width = 0;
        for (int i = 0; i < n_; ++i) {
            error = std::max(error, (rest_[i][CENTRE].rad - series_[i * depth + 1][d_ ? CENTRE : WHOLE].rad) / tolerance_[i]);
            speed = std::max(speed, rest_[i][WHOLE].magnitude());
            width = std::max(width, whole_[i].width());
        }
        const double shortest = std::max(16 * least_step(), std::ldexp(span_, std::min(kinked_steps_ / 8, 70) - 82));
        return std::max({1 / std::sqrt(error * s), shortest / std::abs(unit_) / s, width / (256 * speed * s)});
    }

    // Until a solution leaves the candidate, it is its polynomial plus a remainder in rest * s^(order + 1). If that
    // is strictly less than the room, the solution never reaches the boundary, so it exists on the whole step. The
    // field is Lipschitz there, so it is unique. The slopes solve the variational equation; the same holds for them.
    bool remainder_fits(double s) const {
        double power = 1;
        for (int k = 0; k <= order_; ++k) power *= s;
        for (int i = 0; i < n_; ++i) {
            for (int lane : {CENTRE, WHOLE})
                if (!(rest_[i][lane].magnitude() * power < room_[i])) return false;
            for (int j = 0; d_ && j < slopes_.columns; ++j)
                if (!(rough_slopes_((order_ + 1) * n_ + i, j).magnitude() * power < slope_room_(i, j).rad)) return false;
        }
        return true;
    }

    // With unknowns, the centre follows its own series and the rest follows the flow's slopes, remainder included.
    // Without, the low orders are in mean value form, and the high orders and the remainder are taken on the whole set.
    bool advance() {
        const int next = order_ + 1, sloped = d_ ? next : std::min(order_, tangent_order_);
        if (d_) std::copy_n(rough_slopes_.row(next * n_), n_ * slopes_.blocks, slopes_.row(next * n_));
        for (int i = 0; i < n_; ++i) {
            Pair* series = &series_[i * depth];
            series[next] = rest_[i];
            for (int k = sloped + 1; k <= next; ++k) series[k] = Pair::all(series[k][WHOLE]);
        }
        record(sloped);

        set_powers(step_);
        for (int i = 0; i < n_; ++i) {
            Sum<2> sum;
            for (int k = next; k > 1; --k) sum.add(powers_[k], series_[i * depth + k]);
            const Interval linear = order_ ? rates_[i] * Interval::point(unit_) : series_[i * depth + 1][CENTRE].interval();
            increment_[i] = sum.total()[CENTRE].interval() + linear * step_;
            for (int block = 0; block < slopes_.blocks; ++block) jacobian_.row(i)[block] = slope_polynomial(i, block, sloped);
        }
        set_.advance(increment_.data(), jacobian_, balance_.units());
        time_ = target_;
        kinked_steps_ = order_ ? std::min(kinked_steps_, 560) * 15 / 16 : kinked_steps_ + 1;
        pipe_.knots.push_back(launch_.forward ? time_.hi : time_.lo);
        if (launch_.growth_limit < infinity) measure_growth();
        return !arrived_;
    }

    void record(int sloped) {
        multiply(slopes_, set_.offsets, carried_, (sloped + 1) * n_);
        Interval* out = pipe_.extend(std::size_t(order_ + 2) * n_ * (1 + d_));
        pipe_.steps.push_back({time_, unit_, pipe_.blocks.size() - 1, 0, std::size_t(order_) + 2, false});
        for (int k = 0; k <= order_ + 1; ++k)
            for (int i = 0; i < n_; ++i) {
                const Interval own = series_[i * depth + k][CENTRE].interval();
                *out++ = k == 0 ? set_.form(i, 0) : k <= sloped ? own + carried_(k * n_ + i, 0).interval() : own;
                for (int j = 1; j <= d_; ++j) *out++ = k ? carried_(k * n_ + i, j).interval() : set_.form(i, j);
            }
    }

    // Follows one perturbation in floats, and keeps its growth since it was smallest.
    void measure_growth() {
        const std::vector<double>& units = balance_.units();
        for (int i = 0; i < n_ && pipe_.steps.size() == 1; ++i) probe_[i] = units[i] / (i + 1.37);
        double before = 0, after = 0;
        for (int i = 0; i < n_; ++i) {
            image_[i] = 0;
            for (int k = 0; k < n_; ++k) image_[i] += jacobian_(i, k).mid * probe_[k];
            before = std::max(before, std::abs(probe_[i]) / units[i]);
            after = std::max(after, std::abs(image_[i]) / units[i]);
        }
        for (int i = 0; i < n_; ++i) probe_[i] = image_[i] / after + 1e-6 * units[i] / (i + 1.37);
        growth_ = std::max(1.0, growth_ * after / before);
    }

    const Launch& launch_;
    const int n_, d_;
    const std::vector<Interval> (&reals_)[2];
    const std::vector<int>& unknown_reals_;
    const Stage* stage_ = nullptr;
    std::optional<Program> program_;
    std::optional<Values<2>> values_;
    std::optional<Tangents<W, false>> tangents_;
    std::optional<Convoy<W>> convoy_;
    LohnerSet<W> set_;
    Matrix<W> slopes_, rough_slopes_, slope_room_, jacobian_, carried_;
    std::vector<Pair> series_, rest_;
    std::vector<double> room_, branches_;
    std::vector<Interval> centre_, whole_, rates_, increment_, rough_[2], offsets_;
    std::vector<double> tolerance_, probe_, image_;
    Pair powers_[depth];
    Interval time_, target_, step_;
    const double sign_, span_;
    Balance balance_;
    double next_, trial_, unit_, floor_, slope_tolerance_, spread_ = 0, relative_width_ = 0, natural_ = 0, growth_ = 1;
    int order_, tangent_order_, kinked_steps_ = 0, pause_ = 0, setbacks_ = 0;
    bool arrived_ = false;
    Flowpipe pipe_;
};

Flowpipe run(const Launch& launch) {
    const std::size_t states = launch.stages[0].field.outputs.size();
    const std::vector<Interval> box(launch.box.begin(), launch.box.end() - states);
    std::vector<Interval> reals[2] = {box, box};
    std::vector<int> unknown_reals;
    for (std::size_t j = 0; j < launch.columns.size() && launch.columns[j] < int(box.size()); ++j) {
        const int real = launch.columns[j];
        unknown_reals.push_back(real);
        reals[CENTRE][real] = Interval::point(launch.centre[j]);
        if (launch.affine) reals[WHOLE][real] = reals[CENTRE][real];
    }
    return Integrator<FUSED_LANES ? FUSED_LANES : 2>(launch, reals, unknown_reals).run();
}

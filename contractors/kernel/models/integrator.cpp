// A step follows the solutions with a polynomial path, bounds by how much that fails to solve the equations, and lets
// the remainder grow accordingly. Lengths, orders and degrees are hints; `carry` is what makes a step valid.
#include "models/pipe.hpp"
#include "models/remainder.hpp"
#include "models/series.hpp"

namespace kernel {
namespace {

constexpr int least_order = 5, most_order = 16;  // in time
constexpr int most_pieces = 64;                  // of a step, each with its own bound on the field's slopes
constexpr std::size_t step_limit = 200000;

class Integrator {
public:
    explicit Integrator(const ModelLaunch& launch)
        : launch_(launch), space_(*launch.starts[0].space), n_(int(launch.field.outputs.size())),
          series_(space_, launch.field, {launch.starts.begin(), launch.starts.end() - n_}),
          states_(launch.starts.end() - n_, launch.starts.end()), remainder_({}, false), limits_(most_order, space_.order),
          sizes_(n_), allowed_(n_), way_(n_), probe_(n_, 1.0),
          time_(launch.forward ? launch.start.lo : launch.start.hi), end_(launch.forward ? launch.end.hi : launch.end.lo),
          span_(std::abs(end_ - time_)), next_(span_ / 16) {}

    ModelPipe run() {
        pipe_.space = &space_.powers(), pipe_.forward = launch_.forward, pipe_.knots = {pipe_.trusted = time_};
        pipe_.spreads = pipe_.remainders = sizes_;
        for (bool going = start(); going && time_ != end_;) going = expand() && survey() && validate() && advance();
        return std::move(pipe_);
    }

private:
    bool stop(Outcome outcome) { return pipe_.outcome = outcome, false; }

    // The first step starts at a double. If the rates keep the states within some room while the time stays in the
    // enclosure of the true start, then the models with that room hold all through it.
    bool start() {
        if (span_ < 0x1p-400) return stop(Outcome::STALLED);
        if (const double slack = launch_.start.width(); slack > 0) {
            std::vector<Model> inputs = launch_.starts;
            const auto moving = inputs.insert(inputs.end() - n_, Model(space_, launch_.start)) + 1;
            const std::vector<Model> first = evaluate(space_, launch_.field, inputs);
            double fastest = 0;
            for (const Model& rate : first) fastest = std::max(fastest, rate.magnitude());
            const auto room = [&](int i) { return slack * (2 * first[i].magnitude() + 1e-3 * fastest) + underflow; };
            for (int i = 0; i < n_; ++i) moving[i] = states_[i] = shifted(states_[i], within(room(i)));
            const std::vector<Model> rates = evaluate(space_, launch_.field, inputs);
            for (int i = 0; i < n_; ++i)
                if (!(slack * rates[i].magnitude() < room(i))) return stop(Outcome::UNDEFINED);
        }
        if (!std::all_of(states_.begin(), states_.end(), [](const Model& a) { return a.is_known(); })) return stop(Outcome::STALLED);
        remainder_ = Remainder(strip_states(), launch_.has_ellipsoid);
        return true;
    }

    std::vector<double> strip_states() {
        std::vector<double> radii;
        for (Model& state : states_) radii.push_back(std::exchange(state.remainder, 0));
        return radii;
    }

    bool expand() {
        if (launch_.must_stop()) return stop(Outcome::STOPPED);
        if (double(pipe_.bytes) > launch_.most_bytes || pipe_.steps.size() > step_limit) return stop(Outcome::TOO_LONG);
        unit_ = std::ldexp(launch_.forward ? 1 : -1, std::ilogb(next_));
        if (!series_.expand(time_, unit_, states_, {limits_.begin(), limits_.begin() + order_}, launch_.must_stop))
            return stop(launch_.must_stop() ? Outcome::STOPPED : Outcome::UNDEFINED);
        // The length at which the last two coefficients are a fair share of the first ones, so that their sums make sense.
        reach_ = 4;
        for (int i = 0; i < n_; ++i) {
            const std::vector<Model>& path = series_.path(i);
            double early = underflow;
            for (int k = 0; k < order_ - 2; ++k) early += path[k].norm;
            for (int k = order_ - 1; k <= order_; ++k) reach_ = std::min(reach_, std::pow(early / (path[k].norm + underflow), 1.0 / k));
        }
        reach_ = std::max(reach_, 0.01);
        return true;
    }

    // Sets the tolerances from the spreads, and decides whether to go on.
    bool survey() {
        const double u = pipe_.steps.empty() ? 0.01 * reach_ : std::min(1.0, 0.5 * reach_);
        double relative = 0, loosest = 0;
        for (int i = 0; i < n_; ++i) {
            double spread = 0, size = 0;
            for (int k = order_; k >= 0; --k)
                spread = spread * u + series_.path(i)[k].above(0), size = size * u + series_.path(i)[k].norm;
            sizes_[i] = std::max(sizes_[i], size + remainder_.radii[i] + underflow);
            pipe_.spreads[i] = std::max(pipe_.spreads[i], states_[i].above(0));
            relative = std::max(relative, std::max(spread, remainder_.radii[i]) / sizes_[i]);
            remainder_.units[i] = std::max(spread, pipe_.spreads[i]);
            allowed_[i] = launch_.tolerance * (spread + 0.01 * pipe_.spreads[i]) + launch_.floor + 0x1p-50 * size;
        }
        for (int i = 0; i < n_; ++i) remainder_.units[i] += 1e-2 * relative * sizes_[i] + 1e3 * launch_.floor + underflow;
        // The remainder of a state that no rate reads, such as an integral, does the others no harm.
        for (const Instruction& line : launch_.field.code)
            if (const int i = line.a + n_ - launch_.field.inputs; line.op == Op::INPUT && i >= 0)
                loosest = std::max(loosest, remainder_.radii[i] / remainder_.units[i]);
        if (loosest <= 0.3) pipe_.trusted = time_;
        return loosest <= launch_.give_up || stop(Outcome::TOO_WIDE);
    }

    // The part of a state's error that a shorter step would avoid.
    double avoidable(int i) const { return step_.hi * (series_.time_defect(i) + series_.degree_defect(i, step_.hi, order_ / 2) / 2); }

    // That is allowed to be a share of the rest, and to double the remainder over the span.
    double allowance(int i) const {
        const double lasting = series_.degree_defect(i, step_.hi) - series_.degree_defect(i, step_.hi, order_ / 2);
        return allowed_[i] + step_.hi * (0.3 * lasting + std::abs(unit_) / span_ * remainder_.radii[i]);
    }

    // Shortens the step until it is accurate and proved.
    bool validate() {
        const double left = std::abs(end_ - time_), least = std::max(1e-9 * span_, 0x1p-40 * std::abs(time_));
        Outcome failure = Outcome::STALLED;
        // Beyond this length a Taylor step magnifies the fast parts of its own errors.
        const double stable = (1 + 0.37 * order_) / (rate_ + underflow);
        for (double trial = std::min({next_, stable, reach_ * std::abs(unit_)}); trial >= std::min(least, left);) {
            if (launch_.must_stop()) return stop(Outcome::STOPPED);
            target_ = trial >= left ? end_ : time_ + std::copysign(std::min(trial, std::max(left / 2, least)), unit_);
            if ((target_ > end_) == launch_.forward && target_ != end_) target_ = end_;
            step_ = (Interval::point(target_) - Interval::point(time_)) * Interval::point(1 / unit_);
            double room = 0.5;
            if (series_.bound_tails(step_.hi, series_.has_kinks())) {
                double worst = 1e-30;
                for (int i = 0; i < n_; ++i)
                    if (const double ratio = avoidable(i) / allowance(i); !(ratio <= worst)) worst = ratio, binding_ = i;
                room = std::min(std::max(0.1, 0.9 * std::pow(worst, -1.0 / order_)), 2.0);
                next_ = step_.hi * std::abs(unit_) * room;
                if (worst <= 1 && raise_degrees()) return expand() && validate();
                if (worst <= 1 && (!series_.has_kinks() || series_.bound_tails(step_.hi, false)) && carry()) return true;
                if (worst <= 1) room = 0.5, failure = Outcome::TOO_WIDE;
            }
            trial = step_.hi * std::abs(unit_) * std::min(room, 0.9);
        }
        return stop(failure);
    }

    // The slopes of a piece vary with the time and with the variables. Pieces are short enough when the first part is
    // the smaller, and when errors change by a modest factor across one.
    int count_pieces() const {
        double move = 0, spread = 1e-300;
        for (int i = 0; i < n_; ++i) {
            move = std::max(move, series_.path(i)[1].norm * step_.hi / sizes_[i]);
            spread = std::max(spread, (states_[i].above(0) + remainder_.radii[i]) / sizes_[i]);
        }
        return int(std::min<double>(most_pieces, 1 + std::max(std::min(2 * move / spread, 5.0), rate_ * step_.hi * std::abs(unit_) / 0.4)));
    }

    // The error e = x - path obeys e' = A e + defect, where A is among the slopes as long as |e| is within `distances`.
    // If that keeps |e| strictly within them, it never leaves; so the solution exists, and is the only one.
    bool carry() {
        const int pieces = count_pieces();
        Remainder carried = remainder_;
        std::vector<double> distances(n_), defects(n_), end;
        way_ = carried.radii;
        for (int piece = 0; piece < pieces; ++piece) {
            if (launch_.must_stop()) return false;
            const auto cut = [&](int k) { return k == pieces ? step_.hi : step_.hi * k / pieces; };
            const Interval length = (piece + 1 < pieces ? Interval::point(cut(piece + 1)) : step_) - Interval::point(cut(piece));
            for (int i = 0; i < n_; ++i) {
                defects[i] = length.hi * (series_.degree_defect(i, cut(piece + 1)) + series_.time_defect(i));
                distances[i] = 1.3 * (carried.radii[i] + defects[i]) + 1e-3 * states_[i].above(0) + 1e-12 * sizes_[i];
            }
            for (int attempt = 0;; ++attempt) {
                if (attempt == 4 || (slopes_ = series_.bound_slopes(cut(piece), length, distances)).empty()) return false;
                if (attempt == 0 && (piece == 0 || piece + 1 == pieces)) measure_rate(length.hi * std::abs(unit_));
                if (!carried.ahead(slopes_, defects, end)) return false;
                bool fits = true;
                for (int i = 0; i < n_; ++i) fits &= std::max(end[i], carried.radii[i]) < distances[i];
                if (fits) break;
                for (int i = 0; i < n_; ++i) distances[i] = std::max(distances[i], 1.2 * end[i] + (end[i] - carried.radii[i]));
            }
            for (int i = 0; i < n_; ++i) way_[i] = std::max(way_[i], end[i]);
            carried.advance(slopes_, defects, end);
        }
        remainder_ = std::move(carried);
        return true;
    }

    // Estimates the spectral radius of the sizes of the slopes, by two steps of the power method.
    void measure_rate(double length) {
        double growth = 1;
        for (int round = 0; round < 2; ++round) {
            std::vector<double> image(n_);
            for (int i = 0; i < n_; ++i)
                for (int j = 0; j < n_; ++j) image[i] += slopes_[i * n_ + j].magnitude() * probe_[j];
            const double largest = *std::max_element(image.begin(), image.end());
            if (!(largest > 0 && largest < infinity)) return void(rate_ = 0);
            for (int i = 0; i < n_; ++i) probe_[i] = image[i] / largest + 1e-9;
            growth *= largest;
        }
        rate_ = std::sqrt(growth) / length;
    }

    bool advance() {
        record();
        choose_degrees();
        for (int i = 0; i < n_; ++i) {
            states_[i] = polynomial_at(series_.path(i), step_);
            pipe_.spreads[i] = std::max(pipe_.spreads[i], states_[i].above(0));
        }
        const std::vector<double> lost = strip_states();
        remainder_.add(lost);
        pipe_.knots.push_back(time_ = target_);
        if (time_ == end_) pipe_.trusted = time_;
        const double wanted = 1 - 0.6 * std::log(allowance(binding_) / sizes_[binding_]);  // may be infinite or NaN
        order_ = std::clamp(wanted > 0 ? int(std::min<double>(wanted, most_order)) : 0, std::max(order_ - 2, least_order), std::min(order_ + 2, most_order));
        return std::all_of(lost.begin(), lost.end(), [](double r) { return r < infinity; }) || stop(Outcome::STALLED);
    }

    void record() {
        ModelPipe::Step& step = pipe_.steps.emplace_back(ModelPipe::Step{unit_, std::vector<std::vector<Model>>(n_)});
        for (int i = 0; i < n_; ++i) {
            const double negligible = (launch_.resolution * pipe_.spreads[i] + 0.2 * way_[i]) / order_;
            double power = 1, swept = 0;
            for (Model coefficient : series_.path(i)) {
                coefficient.sweep(negligible / power);
                step.states[i].push_back(in_powers(coefficient));
                pipe_.bytes += sizeof(Model) + sizeof(double) * (coefficient.terms.size() + coefficient.norms.size() + 4);
                swept += coefficient.remainder * power, power *= step_.hi;
            }
            step.states[i][0].remainder += way_[i];
            if (limits_[0] == space_.order) pipe_.strain = std::max(pipe_.strain, step_.hi * series_.dropped(i, 0) / allowed_[i]);
            pipe_.remainders[i] = std::max(pipe_.remainders[i], way_[i] + swept);
        }
    }

    // Where a limit on the degree has cost this step far more than the first coefficient has, it goes up.
    bool raise_degrees() {
        bool is_costly = false;
        for (int i = 0; i < n_; ++i) {
            const double bearable = 8 * (allowed_[i] + 0.01 * remainder_.radii[i] + (limits_[0] == space_.order) * step_.hi * series_.dropped(i, 0));
            double power = step_.hi;
            for (int k = 0; k < order_ / 2; ++k, power *= step_.hi)
                is_costly |= limits_[k] < space_.order && series_.dropped(i, k) * power > bearable;
        }
        if (is_costly)
            for (int& limit : limits_) limit = std::min(limit + 2, space_.order);
        return is_costly;
    }

    // For the next step, each coefficient keeps one degree more than mattered in this one.
    void choose_degrees() {
        int kept = std::min(1, space_.order);
        for (int k = order_ - 1; k >= 0; --k) {
            const double power = std::pow(next_ / std::abs(unit_), k + 1);
            for (int i = 0; i < n_; ++i) {
                const Model& coefficient = series_.path(i)[k + 1];
                const double negligible = (k ? allowance(i) / (order_ * (k + 1)) : allowed_[i]) / power;
                int degree = limits_[k];
                while (degree >= kept && coefficient.above(degree - 1) + series_.dropped(i, k) <= negligible) --degree;
                kept = std::clamp(degree + (series_.dropped(i, k) > negligible / 8), kept, space_.order);
            }
            limits_[k] = kept = std::max(kept, limits_[k] - 1 - limits_[k] / 3);
        }
        std::fill(limits_.begin() + order_, limits_.end(), limits_[order_ - 1]);
    }

    const ModelLaunch& launch_;
    const Space& space_;
    const int n_;
    Series series_;
    std::vector<Model> states_;
    Remainder remainder_;
    std::vector<int> limits_;
    std::vector<double> sizes_, allowed_, way_, probe_;
    std::vector<Model> slopes_;
    double time_;
    const double end_, span_;
    double next_, unit_, reach_, target_, rate_ = 0;
    Interval step_;
    int order_ = 10, binding_ = 0;
    ModelPipe pipe_;
};

}  // namespace

ModelPipe integrate(const ModelLaunch& launch) { return Integrator(launch).run(); }

}  // namespace kernel

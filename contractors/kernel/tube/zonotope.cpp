#include "tube/zonotope.hpp"

namespace kernel {
namespace {

constexpr std::size_t error_flushes = 128;
constexpr std::size_t none = std::size_t(-1);

Interval around(double radius) { return {-radius, radius}; }
Interval point(double x) { return Interval::point(x); }
double distance(Interval x, double centre) { return (x - point(centre)).magnitude(); }

// Rounded upward, in four chains that hide each other's latency.
double sum_of_magnitudes(const std::vector<double>& row) {
    double sums[4] = {};
    std::size_t k = 0;
    for (; k + 4 <= row.size(); k += 4)
        for (int lane = 0; lane < 4; ++lane) sums[lane] += std::abs(row[k + lane]);
    for (; k < row.size(); ++k) sums[0] += std::abs(row[k]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

Zonotope::Zonotope(Slice& slice, std::size_t slices, std::size_t most)
    : slice_(slice), n_(slice.states), signal_stride_(1 + slices / most), error_stride_(1 + slices / std::min(most, error_flushes)),
      lineariser_(slice.field) {
    std::vector<char> is_read(slice.input.size());
    for (const Instruction& at : slice.field.code)
        if (at.op == Op::INPUT) is_read[at.a] = true;
    for (std::size_t i = 0; i < n_; ++i) columns_.push_back(slice.time + 1 + i);
    for (std::size_t j = 0; j < slice.time; ++j)
        if (is_read[j]) columns_.push_back(j);
    d_ = columns_.size();
    for (std::size_t j = slice.time + 1 + n_; j < is_read.size(); ++j)
        if (is_read[j]) columns_.push_back(j);
    signals_ = columns_.size() - d_;
    columns_.push_back(slice.time);
    width_ = 1 + columns_.size();
    // The last row of seeds serves all inputs that the field does not read.
    seeds_.assign(width_ * width_, {0, 0});
    rows_.assign(is_read.size(), &seeds_[(width_ - 1) * width_]);
    for (std::size_t c = 0; c < columns_.size(); ++c) {
        seeds_[c * width_ + 1 + c] = {1, 1};
        rows_[columns_[c]] = &seeds_[c * width_];
    }
    forms_.resize(n_ * width_), offsets_.resize(columns_.size()), generators_.resize(d_), moved_.resize(n_);
    for (auto* vector : {&centre_, &error_, &radius_, &next_centre_, &next_error_, &fresh_}) vector->resize(d_);
    spread_.resize(n_), drift_.resize(n_), rest_.resize(n_), map_.resize(d_);
}

bool Zonotope::cross(Crossing& crossing) {
    if (!linearise(crossing)) return is_valid_ = false, true;
    if (!is_valid_ || is_outdone(crossing)) restart(crossing);
    advance();
    for (std::size_t signal = 0; signal < signals_; ++signal) absorb(signal);
    if (++crossed_ % signal_stride_ == 0) open_.assign(signals_, none);
    for (std::size_t i = 0; i < n_ && crossed_ % error_stride_ == 0; ++i) {
        generators_[i][append()] = error_[i];
        error_[i] = 0;
    }
    measure();
    for (std::size_t i = 0; i < n_; ++i) is_valid_ &= std::abs(centre_[i]) + radius_[i] < 1e150;
    for (std::size_t i = 0; i < n_ && is_valid_; ++i)
        if ((crossing.exit[i] &= point(centre_[i]) + around(radius_[i])).is_empty()) return false;
    return true;
}

// By the mean value theorem, f = f(middle) + S offsets on the slice, with S the slopes on its box.
bool Zonotope::linearise(const Crossing& crossing) {
    if (slice_.length.contains(0)) return false;
    spread_ = slice_.rates(crossing.envelope);
    for (std::size_t c = 0; c < columns_.size(); ++c) {
        const Interval box = slice_.input[columns_[c]];
        if (!(box.is_bounded() && box.magnitude() < 1e70)) return false;
        offsets_[c] = box - (seeds_[c * width_] = point(box.centre()));
    }
    lineariser_(rows_.data(), slice_.input.data(), int(width_), forms_.data());
    const auto is_modest = [](Interval x) { return x.is_bounded() && x.magnitude() < 1e20; };
    return is_modest(slice_.length) && std::all_of(forms_.begin(), forms_.end(), is_modest) &&
           std::all_of(spread_.begin(), spread_.end(), is_modest);
}

// Other contractors may know a box that is much smaller. It is then worth more than the shape.
bool Zonotope::is_outdone(const Crossing& crossing) const {
    double volume = 1, allowed = 1;
    for (std::size_t i = 0; i < n_; ++i) {
        const double noise = 1e-12 * std::abs(centre_[i]) + 1e-200;
        volume *= (crossing.entry[i].width() + noise) / (2 * radius_[i] + noise), allowed *= 0.7;
    }
    return volume < allowed;
}

void Zonotope::restart(const Crossing& crossing) {
    for (std::size_t c = 0; c < d_; ++c) {
        const Interval box = c < n_ ? crossing.entry[c] : slice_.input[columns_[c]];
        centre_[c] = box.centre(), error_[c] = 0;
        generators_[c].assign(d_, 0);
        radius_[c] = generators_[c][c] = distance(box, centre_[c]);
    }
    open_.assign(signals_, none);
    is_valid_ = true;
}

// Let z be the states and the reals, and A, B, C the midpoints of the slopes by z, the signals and the time. Then
//     f = g + A (z - z0) + B du + C dt + w,    g = f(middle) + A (z0 - middle),    w in (S - mid S) offsets.
// Over a slice of length h, the mean of x - x0 is h / 2 times a weighted mean of f, which lies in g + rest. So
//     x1 = x0 + (h + h^2 / 2 A) g + h^2 / 2 A rest + h (C mean dt + w) + h B mean du.
// The last term is left to `absorb`.
void Zonotope::advance() {
    const Interval h = slice_.length, half_square = point(0.5) * h * h;
    const std::size_t time = columns_.size() - 1, count = generators_[0].size();
    const Interval mean_time = slice_.start + point(0.5) * h - seeds_[time * width_];
    const auto middle = [this](std::size_t i, std::size_t c) { return point(slope(i, c).centre()); };
    for (std::size_t i = 0; i < n_; ++i) {
        drift_[i] = forms_[i * width_], rest_[i] = {0, 0};
        for (std::size_t c = 0; c <= time; ++c) {
            rest_[i] += (c < d_ ? slope(i, c) - middle(i, c) : slope(i, c)) * offsets_[c];
            if (c < n_) rest_[i] += middle(i, c) * ((h * spread_[c]) | Interval{0, 0});
            if (c < d_) drift_[i] += middle(i, c) * (point(centre_[c]) - seeds_[c * width_]);
        }
    }
    for (std::size_t i = 0; i < n_; ++i) {
        Interval w = middle(i, time) * mean_time;
        for (std::size_t c = 0; c <= time; ++c) w += (slope(i, c) - middle(i, c)) * offsets_[c];
        Interval move = h * (drift_[i] + w);
        for (std::size_t c = 0; c < d_; ++c) map_[c] = h * middle(i, c);
        for (std::size_t k = 0; k < n_; ++k) {
            const Interval factor = half_square * middle(i, k);
            if (factor.is_zero()) continue;
            move += factor * (drift_[k] + rest_[k]);
            for (std::size_t c = 0; c < d_; ++c) map_[c] += factor * middle(k, c);
        }
        map_[i] += Interval{1, 1};
        const Interval centre = point(centre_[i]) + move;
        double error = distance(centre, next_centre_[i] = centre.centre()) + 1e-290;
        moved_[i].assign(count, 0);
        for (std::size_t c = 0; c < d_; ++c) {
            if (map_[c].is_zero()) continue;
            // A sum of d products in floats is off by at most (d + 1) 2^-52 times the sum of their magnitudes.
            const double factor = map_[c].centre(), rounding = double(d_ + 2) * 0x1p-52 * std::abs(factor);
            error += (distance(map_[c], factor) + rounding) * radius_[c] + std::abs(factor) * error_[c];
            const double* from = generators_[c].data();
            double* to = moved_[i].data();
            for (std::size_t k = 0; k < count; ++k) to[k] += factor * from[k];
        }
        next_error_[i] = error;
    }
    for (std::size_t i = 0; i < n_; ++i) {
        centre_[i] = next_centre_[i], error_[i] = next_error_[i];
        generators_[i].swap(moved_[i]);
    }
}

// The signal's effect b joins its open generator g. For any share >= 0, g e + b e' lies in
// (1 + share) g e'' + (b - share g) e', and the last term goes to the error.
void Zonotope::absorb(std::size_t signal) {
    const std::size_t column = d_ + signal;
    const double reach = offsets_[column].magnitude();
    if (reach == 0) return;
    for (std::size_t i = 0; i < n_; ++i) {
        const Interval effect = slice_.length * point(slope(i, column).centre()) * point(reach);
        error_[i] += distance(effect, fresh_[i] = effect.centre());
    }
    std::size_t& open = open_[signal];
    double along = 0, square = 0, size = 0;
    for (std::size_t i = 0; i < n_ && open != none; ++i) {
        const double g = generators_[i][open];
        along += g * fresh_[i], square += g * g, size += fresh_[i] * fresh_[i];
    }
    if (!(square > 1e-200 && along * along > 0.9 * square * size && std::abs(along) < 1e3 * square)) {
        const bool is_first = open == none;
        // A signal whose effect keeps turning would add a generator on every slice, so the others go to the error.
        if (is_first) open = append();
        for (std::size_t i = 0; i < n_; ++i) is_first ? generators_[i][open] = fresh_[i] : error_[i] += std::abs(fresh_[i]);
        return;
    }
    const Interval share = point(std::abs(along) / square);
    for (std::size_t i = 0; i < n_; ++i) {
        const Interval g = point(generators_[i][open]), longer = g + share * g;
        error_[i] += (point(along < 0 ? -fresh_[i] : fresh_[i]) - share * g).magnitude();
        error_[i] += distance(longer, generators_[i][open] = longer.centre());
    }
}

std::size_t Zonotope::append() {
    for (auto& row : generators_) row.push_back(0);
    return generators_[0].size() - 1;
}

void Zonotope::measure() {
    for (std::size_t i = 0; i < n_; ++i) radius_[i] = sum_of_magnitudes(generators_[i]) + error_[i];
}

}  // namespace kernel

#include "tape/implicit.hpp"

#include "linear/linear.hpp"

namespace kernel {
namespace {

constexpr int most_passes = 12, most_inflations = 8;
constexpr double least_gain = 0.05;

}  // namespace

Implicit::Implicit(const Tape& tape, std::vector<int> unknowns_)
    : unknowns(std::move(unknowns_)), tape_(tape), n_(unknowns.size()), linearise_(tape), seeds_(tape.inputs * (1 + n_), {0, 0}),
      forms_(tape.outputs.size() * (1 + n_)), inverse_(n_ * n_), rows_(n_ * (1 + n_)), offsets_(n_), image_(n_),
      region_(tape.inputs), values_(tape.code.size()), zeros_(tape.outputs.size(), {0, 0}), work_(2 * n_ * n_) {
    for (int i = 0; i < tape.inputs; ++i) seed_rows_.push_back(&seeds_[i * (1 + n_)]);
    for (std::size_t j = 0; j < n_; ++j) seeds_[unknowns[j] * (1 + n_) + 1 + j] = {1, 1};
}

bool Implicit::narrow(Interval* box) {
    for (int pass = 0; pass < most_passes; ++pass) {
        std::copy_n(box, tape_.inputs, region_.begin());
        if (!tape_.revise(zeros_.data(), box, values_.data())) return false;
        if (apply(box, true))
            for (std::size_t j = 0; j < n_; ++j)
                if ((box[unknowns[j]] &= image_[j]).is_empty()) return false;
        if (gain(region_.data(), box, tape_.inputs) < least_gain) break;
    }
    return true;
}

bool Implicit::include(Interval* box) {
    std::copy_n(box, tape_.inputs, region_.begin());
    for (int attempt = 0; attempt < most_inflations && n_; ++attempt) {
        for (std::size_t j = 0; j < n_; ++j)
            region_[unknowns[j]] = inflated(attempt ? box[unknowns[j]] | image_[j] : box[unknowns[j]], 0.05 * (1 + attempt));
        if (!apply(region_.data(), false)) return false;
        bool inside = true;
        for (std::size_t j = 0; j < n_; ++j) inside &= !image_[j].is_empty() && is_interior(image_[j], region_[unknowns[j]]);
        if (!inside) continue;
        for (std::size_t j = 0; j < n_; ++j) box[unknowns[j]] = image_[j];
        return true;
    }
    return false;
}

bool Implicit::apply(const Interval* box, bool intersect) {
    const std::size_t width = 1 + n_;
    for (int i = 0; i < tape_.inputs; ++i) seeds_[i * width] = box[i];
    for (std::size_t j = 0; j < n_; ++j) {
        const Interval y = box[unknowns[j]];
        if (!y.is_bounded()) return false;
        offsets_[j] = y - (seeds_[unknowns[j] * width] = Interval::point(y.centre()));
    }
    // An output that may be undefined or jump in the box gets an unbounded form.
    if (n_) linearise_(seed_rows_.data(), box, int(width), forms_.data());
    if (!n_ || !precondition()) return false;
    // By the mean value theorem a zero has c + J s = 0, and so C c + C J s = 0 for any matrix C. Row j gives s_j.
    multiply(inverse_.data(), forms_.data(), n_, n_, width, rows_.data());
    for (std::size_t j = 0; j < n_; ++j) {
        const Interval* row = &rows_[j * width];
        Interval rest = row[0];
        for (std::size_t k = 0; k < n_; ++k)
            if (k != j) rest += row[1 + k] * offsets_[k];
        const Interval step = row[1 + j].contains(0) ? Interval::entire() : -rest / row[1 + j];
        image_[j] = seeds_[unknowns[j] * width] + step;
        if (!intersect) offsets_[j] = step;
        else if (!(offsets_[j] & step).is_empty()) offsets_[j] &= step;
    }
    return true;
}

// A hint: the inverse of the middle of J, by Gauss-Jordan elimination.
bool Implicit::precondition() {
    const auto at = [this](std::size_t i, std::size_t j) -> double& { return work_[i * 2 * n_ + j]; };
    for (std::size_t i = 0; i < n_; ++i)
        for (std::size_t j = 0; j <= n_; ++j) {
            if (!forms_[i * (1 + n_) + j].is_bounded()) return false;
            if (j) at(i, j - 1) = forms_[i * (1 + n_) + j].centre(), at(i, n_ + j - 1) = i == j - 1;
        }
    for (std::size_t k = 0; k < n_; ++k) {
        std::size_t best = k;
        for (std::size_t i = k; i < n_; ++i) best = std::abs(at(i, k)) > std::abs(at(best, k)) ? i : best;
        const double pivot = at(best, k);
        for (std::size_t j = 0; j < 2 * n_; ++j) std::swap(at(k, j), at(best, j)), at(k, j) /= pivot;
        for (std::size_t i = 0; i < n_; ++i)
            if (const double factor = at(i, k); i != k && factor != 0)
                for (std::size_t j = 0; j < 2 * n_; ++j) at(i, j) -= factor * at(k, j);
    }
    for (std::size_t i = 0; i < n_ * n_; ++i) {
        if (!std::isfinite(at(i / n_, n_ + i % n_))) return false;
        inverse_[i] = Interval::point(at(i / n_, n_ + i % n_));
    }
    return true;
}

}  // namespace kernel

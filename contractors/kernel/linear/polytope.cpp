#include "linear/polytope.hpp"

#include <numeric>

namespace kernel {

// As many constraints as unknowns. Each has two finite sides, so any basis is dual feasible for any objective.
class Polytope::Basis {
public:
    explicit Basis(const Polytope& polytope)
        : members(polytope.dimension()), multipliers(members.size()), point(members.size()), p_(polytope),
          n_(members.size()), inverse_(n_ * n_), shares_(n_), is_upper_(n_) {
        reset();
    }

    // Maximises the scaled objective. False if there seems to be no point; the multipliers are then a ray.
    bool solve(const std::vector<double>& objective) {
        if (pivots_ > 200) reset();  // rounding errors have piled up in the inverse
        members.resize(n_), multipliers.resize(n_);
        express(objective.data(), multipliers);
        for (std::size_t i = 0; i < n_; ++i) is_upper_[i] = multipliers[i] >= 0;
        for (std::size_t round = 0; round < 30 + 10 * n_; ++round) {
            const auto [entering, sign] = most_violated();
            if (sign == 0) break;
            express(&p_.scaled_[entering * n_], shares_);
            std::size_t leaving = n_;
            double step = infinity;
            for (std::size_t i = 0; i < n_; ++i) {
                const double rate = (is_upper_[i] ? sign : -sign) * shares_[i];
                if (rate > 1e-9 && std::abs(multipliers[i]) < step * rate) step = std::abs(multipliers[i]) / rate, leaving = i;
            }
            if (leaving == n_) {
                for (std::size_t i = 0; i < n_; ++i) multipliers[i] = -sign * shares_[i];
                members.push_back(entering), multipliers.push_back(sign);
                return false;
            }
            for (std::size_t i = 0; i < n_; ++i) multipliers[i] -= step * sign * shares_[i];
            members[leaving] = entering, multipliers[leaving] = step * sign, is_upper_[leaving] = sign > 0;
            exchange(leaving);
        }
        return true;
    }

    std::vector<std::size_t> members;
    std::vector<double> multipliers, point;

private:
    void reset() {
        std::iota(members.begin(), members.end(), 0);
        for (std::size_t k = 0; k < inverse_.size(); ++k) inverse_[k] = k % (n_ + 1) == 0;
        pivots_ = 0;
    }

    // Writes a row as a combination of the members. Row i of `inverse_` is the move that raises member i alone.
    void express(const double* row, std::vector<double>& shares) const {
        for (std::size_t i = 0; i < n_; ++i) shares[i] = std::inner_product(row, row + n_, &inverse_[i * n_], 0.0);
    }

    // Moves to the vertex of the basis. The sign is 1 above a constraint, -1 below it, and 0 if none is violated.
    std::pair<std::size_t, double> most_violated() {
        std::fill(point.begin(), point.end(), 0.0);
        for (std::size_t i = 0; i < n_; ++i) {
            const Interval bounds = p_.bounds_[members[i]];
            const double level = (is_upper_[i] ? bounds.hi : bounds.lo) / p_.norms_[members[i]];
            for (std::size_t j = 0; j < n_; ++j) point[j] += level * inverse_[i * n_ + j];
        }
        std::pair<std::size_t, double> worst{0, 0.0};
        double violation = 1e-11;
        for (std::size_t k = 0; k < p_.bounds_.size(); ++k) {
            const double value = std::inner_product(point.begin(), point.end(), &p_.scaled_[k * n_], 0.0) * p_.norms_[k];
            const double above = value - p_.bounds_[k].hi, excess = std::max(above, p_.bounds_[k].lo - value);
            if (excess > violation * p_.norms_[k]) violation = excess / p_.norms_[k], worst = {k, above > 0 ? 1.0 : -1.0};
        }
        return worst;
    }

    void exchange(std::size_t leaving) {
        double* pivot = &inverse_[leaving * n_];
        for (std::size_t j = 0; j < n_; ++j) pivot[j] /= shares_[leaving];
        for (std::size_t i = 0; i < n_; ++i)
            for (std::size_t j = 0; i != leaving && j < n_; ++j) inverse_[i * n_ + j] -= shares_[i] * pivot[j];
        ++pivots_;
    }

    const Polytope& p_;
    const std::size_t n_;
    std::vector<double> inverse_, shares_;
    std::vector<char> is_upper_;
    int pivots_ = 0;
};

Polytope::Polytope(const Interval* rows, const Interval* ranges, std::size_t count, std::vector<Interval> box)
    : box_(std::move(box)), slopes_(box_.size() * box_.size()), bounds_(box_) {
    const std::size_t n = box_.size();
    for (std::size_t j = 0; j < n; ++j) slopes_[j * n + j] = 1, scale_.push_back(std::max(box_[j].width(), 0x1p-500));
    norms_ = scale_, scaled_ = slopes_;
    for (const Interval* row = rows; count--; row += n + 1, ++ranges) {
        // With a the middle of J, c + J s in r implies a . s in r - c - (J - a) . s.
        Interval bounds = *ranges - row[0], reach{0, 0};
        double norm = 0;
        for (std::size_t j = 0; j < n; ++j) {
            const Interval middle = Interval::point(row[1 + j].is_empty() ? 0 : row[1 + j].centre());
            bounds = bounds - (row[1 + j] - middle) * box_[j];
            reach += middle * box_[j];
            norm += std::abs(middle.lo) * scale_[j];
        }
        bounds &= reach;
        is_empty_ |= bounds.is_empty();
        if (!bounds.is_bounded() || !(bounds.width() < reach.width()) || !(0x1p-900 < norm && norm < infinity)) continue;
        bounds_.push_back(bounds), norms_.push_back(norm);
        for (std::size_t j = 0; j < n; ++j) {
            slopes_.push_back(row[1 + j].centre());
            scaled_.push_back(slopes_.back() * scale_[j] / norm);
        }
    }
    if (is_empty_ || bounds_.size() == n) return;
    // The form 0 is 0 at every point, so an enclosure of it without 0 leaves none.
    Basis basis(*this);
    if (!basis.solve(std::vector<double>(n, 1.0)))
        is_empty_ = !enclose(std::vector<Interval>(n + 1, {0, 0}).data(), basis.members, basis.multipliers).contains(0);
}

// For any y, c + J s = c + (J - y A) s + y (A s), and A s lies in the bounds.
Interval Polytope::enclose(const Interval* form, const std::vector<std::size_t>& chosen, const std::vector<double>& multipliers) const {
    const std::size_t n = dimension();
    const auto weight = [&](std::size_t i) {
        const double y = chosen[i] < n ? 0 : multipliers[i] / norms_[chosen[i]];
        return Interval::point(std::isfinite(y) ? y : 0);
    };
    Interval sum{0, 0};
    for (std::size_t i = 0; i < chosen.size(); ++i) sum += weight(i) * bounds_[chosen[i]];
    for (std::size_t j = 0; j < n; ++j) {
        Interval slope = form[1 + j];
        for (std::size_t i = 0; i < chosen.size(); ++i)
            if (chosen[i] >= n) slope = slope - weight(i) * Interval::point(slopes_[chosen[i] * n + j]);
        sum += slope * box_[j];
    }
    return form[0] + sum;
}

void Polytope::ranges(const Interval* forms, std::size_t count, Interval* result) const {
    const std::size_t n = dimension();
    for (std::size_t k = 0; k < count; ++k) result[k] = is_empty_ ? Interval::empty() : enclose(forms + k * (n + 1), {}, {});
    if (is_empty_ || bounds_.size() == n) return;
    std::vector<double> objective(n);
    for (const double sign : {1.0, -1.0}) {
        Basis basis(*this);
        for (std::size_t k = 0; k < count; ++k) {
            const Interval* form = forms + k * (n + 1);
            if (!result[k].is_bounded()) continue;
            for (std::size_t j = 0; j < n; ++j) objective[j] = sign * form[1 + j].centre() * scale_[j];
            if (!basis.solve(objective)) continue;
            for (double& y : basis.multipliers) y *= sign;
            result[k] &= enclose(form, basis.members, basis.multipliers);
        }
    }
}

std::vector<double> Polytope::vertex(const double* direction) const {
    std::vector<double> objective(dimension());
    for (std::size_t j = 0; j < objective.size(); ++j) objective[j] = direction[j] * scale_[j];
    Basis basis(*this);
    basis.solve(objective);
    for (std::size_t j = 0; j < objective.size(); ++j)
        basis.point[j] = std::max(box_[j].lo, std::min(box_[j].hi, basis.point[j] * scale_[j]));
    return basis.point;
}

}  // namespace kernel

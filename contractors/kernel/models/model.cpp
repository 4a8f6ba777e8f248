// Sums and products. The coefficients are plain floats, and their rounding errors are bounded from the norms.
#include "models/model.hpp"

namespace kernel {
namespace {

double sum_sizes(const double* terms, int count) {
    double sums[4] = {};
    int k = 0;
    for (; k + 4 <= count; k += 4)
        for (int lane = 0; lane < 4; ++lane) sums[lane] += std::abs(terms[k + lane]);
    for (; k < count; ++k) sums[0] += std::abs(terms[k]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Bounds the part of a product in the Taylor basis that is above a degree.
double overflow(const Model& a, const Model& b, int kept) {
    double sum = 0, high = 0;  // `high` bounds the terms of b from degree `next` on
    for (int i = 0, next = b.degree + 1; i <= a.degree; ++i) {
        while (next > 0 && i + next - 1 > kept) high += b.norms[--next];
        sum += a.norms[i] * high;
    }
    return sum;
}

// Zeroed room that starts on a cache line, and lasts until the next call.
double* scratch(std::size_t size) {
    thread_local std::vector<double> room;
    room.assign(size + 8, 0.0);
    return room.data() + (-reinterpret_cast<std::uintptr_t>(room.data()) % 64) / sizeof(double);
}

}  // namespace

Model::Model(const Space& space, Interval constant)
    : Model(space, 0, {constant.centre()},
            constant.is_bounded() ? (constant - Interval::point(constant.centre())).magnitude() : infinity) {}

Model::Model(const Space& space, int degree_, std::vector<double> terms_, double remainder_)
    : space(&space), degree(degree_), terms(std::move(terms_)), norms(degree + 1), remainder(remainder_) {
    for (int k = 0; k <= degree; ++k) norm += norms[k] = sum_sizes(&terms[space.size(k - 1)], space.size(k) - space.size(k - 1));
    if (!(magnitude() < infinity)) degree = 0, terms = norms = {0}, norm = 0, remainder = infinity;
    while (degree > 0 && norms[degree] == 0) terms.resize(space.size(--degree));
}

double Model::above(int kept) const {
    double sum = 0;
    for (int k = degree; k > kept; --k) sum += norms[k];
    return sum;
}

void Model::truncate(int kept) {
    if (kept >= degree) return;
    remainder += above(kept);
    terms.resize(space->size(degree = kept));
    norm = above(-1);
}

void Model::sweep(double allowance) {
    int kept = degree;
    for (double dropped = 0; kept > 0 && (dropped += norms[kept]) <= allowance;) --kept;
    truncate(kept);
}

Model combine(const Multiple* parts, std::size_t count) {
    const Space& space = *parts[0].model->space;
    int degree = 0;
    for (std::size_t i = 0; i < count; ++i) degree = std::max(degree, parts[i].model->degree);
    std::vector<double> terms(space.size(degree));
    double remainder = 0, size = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const auto [factor, a] = parts[i];
        if (!factor.is_bounded()) return Model(space, Interval::entire());
        const double middle = factor.centre();
        for (std::size_t k = 0; k < a->terms.size(); ++k) terms[k] += middle * a->terms[k];
        // f (p + r) = middle p + (f - middle) p + f r.
        remainder += std::max(factor.hi - middle, middle - factor.lo) * a->norm + factor.magnitude() * a->remainder;
        size += std::abs(middle) * a->norm;
    }
    return Model(space, degree, std::move(terms), remainder + rounding_error(size, int(count) + 1));
}

Model sum_products(const Product* products, std::size_t count, int limit) {
    const Space& space = *products[0].a->space;
    const bool is_taylor = space.basis == Basis::TAYLOR;
    int degree = 0;
    for (std::size_t i = 0; i < count; ++i) degree = std::max(degree, products[i].a->degree + products[i].b->degree);
    if (is_taylor) degree = std::min(degree, limit);

    std::vector<double> terms(space.size(degree));
    const std::size_t read = space.size(is_taylor ? degree : space.order);
    double remainder = 0, size = 0;
    for (std::size_t first = 0; first < count; first += 8) {
        const int used = int(std::min<std::size_t>(8, count - first)), lanes = used > 4 ? 8 : used > 2 ? 4 : 2;
        double *left = scratch(2 * read * lanes), *right = left + read * lanes;
        for (int lane = 0; lane < used; ++lane) {
            const auto [a, b, weight] = products[first + lane];
            for (std::size_t k = 0, end = std::min(read, a->terms.size()); k < end; ++k) left[k * lanes + lane] = weight * a->terms[k];
            for (std::size_t k = 0, end = std::min(read, b->terms.size()); k < end; ++k) right[k * lanes + lane] = b->terms[k];
            // (p + r)(q + s) = p q + p s + r (q + s). An underflow of weight times p is then multiplied by q.
            const double cut = is_taylor ? overflow(*a, *b, degree) : 0;
            remainder += std::abs(weight) * (a->norm * b->remainder + a->remainder * b->magnitude() + cut);
            size += (std::abs(weight) * a->magnitude() + underflow) * b->magnitude();
        }
        space.multiply(lanes, left, right, int(terms.size()), terms.data());
    }
    // The sizes of all the products of two coefficients add up to the product of the norms.
    remainder += rounding_error(size, space.most_pairs + int(count / 8) + 12);
    Model sum(space, degree, std::move(terms), remainder);
    sum.truncate(limit);
    return sum;
}

Model multiply(const Model& a, const Model& b, int limit) {
    if (a.degree == 0) return combine({{a.rough_range(), &b}});
    if (b.degree == 0) return combine({{b.rough_range(), &a}});
    const Product product{&a, &b, 1};
    return sum_products(&product, 1, limit);
}

Model shifted(Model a, Interval offset) {
    const Interval sum = Interval::point(a.terms[0]) + offset;
    a.terms[0] = sum.centre();
    const double error = sum.is_bounded() ? (sum - Interval::point(a.terms[0])).magnitude() : infinity;
    return Model(*a.space, a.degree, std::move(a.terms), a.remainder + error);
}

}  // namespace kernel

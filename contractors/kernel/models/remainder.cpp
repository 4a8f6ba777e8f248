#include "models/remainder.hpp"

namespace kernel {
namespace {

using Floats = std::vector<double>;

constexpr int exponential_terms = 5;

// In floats. Zeros of `a` cost nothing.
Floats product(const Floats& a, const Floats& b, std::size_t n) {
    Floats c(n * n);
    for (std::size_t i = 0; i < n; ++i)
        for (std::size_t k = 0; k < n; ++k)
            if (const double factor = a[i * n + k]; factor != 0)
                for (std::size_t j = 0; j < n; ++j) c[i * n + j] += factor * b[k * n + j];
    return c;
}

// |a| v + image, for vectors that are not negative.
Floats spread(const Floats& a, const Floats& v, Floats image) {
    for (std::size_t i = 0; i < v.size(); ++i)
        for (std::size_t j = 0; j < v.size(); ++j) image[i] += std::abs(a[i * v.size() + j]) * v[j];
    return image;
}

}  // namespace

Remainder::Remainder(Floats start, bool has_ellipsoid)
    : radii(std::move(start)), units(radii.size(), 1.0), n_(radii.size()), shape_(has_ellipsoid ? n_ * n_ : 0) {
    // By Cauchy and Schwarz, (sum of |l_i| r_i)^2 <= n times the sum of (l_i r_i)^2.
    for (std::size_t i = 0; i < n_ && has_ellipsoid; ++i) shape_[i * n_ + i] = double(n_) * radii[i] * radii[i];
}

// |e_i| grows by at most F_i(|e|), which increases with the other components. So by the comparison theorem |e| stays
// below the line from `radii` to `end`, if its slope is at least F at both of its ends, and hence all along it.
bool Remainder::ahead(const std::vector<Model>& models, const Floats& defects, Floats& end) const {
    std::vector<Interval> slopes(n_ * n_);
    std::transform(models.begin(), models.end(), slopes.begin(), [](const Model& a) { return a.rough_range(); });
    const auto others = [&](std::size_t i, const Floats& r) {
        double sum = defects[i] + underflow;
        for (std::size_t j = 0; j < n_; ++j) sum += j == i ? 0 : slopes[i * n_ + j].magnitude() * r[j];
        return sum;
    };
    end = radii;
    for (std::size_t i = 0; i < n_; ++i) {
        if (!(slopes[i * n_ + i].hi < 0.9)) return false;
        end[i] = std::max(0.0, radii[i] + slopes[i * n_ + i].hi * radii[i] + others(i, radii));
        if (!(end[i] < infinity)) return false;
    }
    // From here on `end` only grows, which keeps the condition at the start.
    for (int round = 0; round < 40; ++round) {
        bool holds = true;
        for (std::size_t i = 0; i < n_; ++i) {
            const double least = (radii[i] + others(i, end)) / sub_down(1, slopes[i * n_ + i].hi);
            if (!(least < infinity)) return false;
            if (least > end[i]) end[i] = least + 0.25 * (least - end[i]) + 1e-4 * least, holds = false;
        }
        if (holds) return true;
    }
    return false;
}

// With B the constant terms of A, e' = B e + z, where |z| <= |A - B| u + d and u bounds |e| on the way. Integrating
// that m times gives e(1) = the sum over k < m of B^k e(0) / k!, plus the integral of z, up to |B|^m u / m! + the sum
// over 0 < k < m of |B|^k |z| / (k + 1)!. In the integral of z, a variable's slopes S add S e(0) up to |S| |e - e(0)|.
// That is an ellipsoid again; for the time it is zero, since the time's variable has the mean zero.
void Remainder::advance(const std::vector<Model>& slopes, const Floats& defects, const Floats& end) {
    if (shape_.empty()) return void(radii = end);
    const auto gather = [&](auto entry) {
        Floats matrix(n_ * n_);
        std::transform(slopes.begin(), slopes.end(), matrix.begin(), entry);
        return matrix;
    };
    Floats way(n_);
    for (std::size_t i = 0; i < n_; ++i) way[i] = std::max(radii[i], end[i]);
    const Floats middle = gather([](const Model& a) { return a.terms[0]; });
    const Floats pushes = spread(gather([](const Model& a) { return a.above(0) + a.remainder; }), way, defects);
    const Floats moves = spread(middle, way, pushes), none(n_);
    Floats integral = spread(gather([](const Model& a) { return a.remainder; }), way, defects);
    std::vector<Floats> shapes;
    for (int j = 1, time = slopes[0].space->variables; j <= time; ++j) {
        const Floats part = gather([j](const Model& a) { return a.degree ? a.terms[j] : 0; });
        const Floats boxed = spread(part, way, none), late = spread(part, moves, none);
        Floats shape = j < time ? image(part) : Floats();
        double saved = j < time ? -extent(shape) : 0;
        for (std::size_t i = 0; i < n_; ++i) saved += (boxed[i] - late[i] / 2) / units[i];
        // |e - e(0)| is at most the time times `moves`, and the mean of that is a half.
        for (std::size_t i = 0; i < n_; ++i) integral[i] += saved > 0 ? late[i] / 2 : boxed[i];
        if (saved > 0 && j < time) shapes.push_back(std::move(shape));
    }
    // Horner's rule, for the sum, for that bound, and for the sum of |B|^k |e(0)| / k! that bounds its rounding errors.
    Floats flow(n_ * n_), error = way, size(n_);
    for (int k = exponential_terms; k > 0; --k) {
        flow = product(middle, flow, n_), error = spread(middle, error, k > 1 ? pushes : integral), size = spread(middle, size, none);
        for (double& entry : flow) entry /= k;
        for (std::size_t i = 0; i < n_; ++i) flow[i * n_ + i] += 1, error[i] /= k, size[i] = size[i] / k + radii[i];
    }
    for (std::size_t i = 0; i < n_; ++i) error[i] += rounding_error(size[i], exponential_terms * int(n_ + 3));
    shape_ = image(flow), radii = end;
    widen(error, shapes);
}

void Remainder::add(const Floats& box) {
    for (std::size_t i = 0; i < n_; ++i) radii[i] += box[i];
    if (!shape_.empty()) widen(box, {});
}

// M Q M'. As |Q_kl| <= sqrt(Q_kk Q_ll), the rounding error of entry (i, j) is at most a share of v_i v_j, with
// v = |M| sqrt(diag Q). Such a matrix is below n times that share of diag(v)^2.
Floats Remainder::image(const Floats& matrix) const {
    Floats roots(n_), half = product(matrix, shape_, n_);
    for (std::size_t i = 0; i < n_; ++i) {
        roots[i] = std::sqrt(shape_[i * n_ + i]) + underflow;
        for (std::size_t j = 0; j < i; ++j) std::swap(half[i * n_ + j], half[j * n_ + i]);
    }
    Floats shape = product(matrix, half, n_);
    const Floats v = spread(matrix, roots, Floats(n_));
    for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t j = 0; j < i; ++j) shape[j * n_ + i] = shape[i * n_ + j];
        shape[i * n_ + i] += double(n_) * rounding_error(v[i] * v[i], 2 * int(n_ + 1));
    }
    return shape;
}

double Remainder::extent(const Floats& shape) const {
    double trace = 0;
    for (std::size_t i = 0; i < n_; ++i) trace += shape[i * n_ + i] / units[i] / units[i];
    return std::sqrt(trace);
}

// By Cauchy and Schwarz, for any k > 0 the sum with ellipsoids Q_j lies in (1 + sum of k_j) (Q + sum of Q_j / k_j). A
// box is the sum of its axes. These k give the least trace. The rounding errors go to the diagonal as in `image`.
void Remainder::widen(const Floats& box, const std::vector<Floats>& shapes) {
    const double before = extent(shape_);
    double growth = 1;
    const auto share = [&](double size) {
        const double k = std::max(1e-9, std::min(1e9, size / before));
        return growth += k, k;
    };
    for (std::size_t i = 0; i < n_; ++i) shape_[i * n_ + i] += box[i] * box[i] / share(box[i] / units[i]);
    for (const Floats& shape : shapes) {
        const double k = share(extent(shape));
        for (std::size_t entry = 0; entry < n_ * n_; ++entry) shape_[entry] += shape[entry] / k;
    }
    for (double& entry : shape_) entry *= growth;

    double boxed = 0;
    for (std::size_t i = 0; i < n_; ++i) {
        double& square = shape_[i * n_ + i];
        square += double(n_) * rounding_error(square, int(shapes.size()) + 3);
        radii[i] = std::min(radii[i], std::sqrt(square));
        boxed += radii[i] / units[i] + underflow;
    }
    if (extent(shape_) < 2 * boxed) return;
    // The ellipsoid around the box is far smaller, so it takes over: the sum of the axes, with weights that add up to 1.
    std::fill(shape_.begin(), shape_.end(), 0.0);
    boxed = 0;
    Floats weights(n_);
    for (std::size_t i = 0; i < n_; ++i) boxed += weights[i] = radii[i] / units[i] + underflow;
    for (std::size_t i = 0; i < n_; ++i) shape_[i * n_ + i] = boxed / weights[i] * radii[i] * radii[i];
}

}  // namespace kernel

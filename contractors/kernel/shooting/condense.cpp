// Cyclic reduction. The relation between the two ends of a stretch of nodes comes from those of its halves, by
// eliminating the node in the middle. So an error passes through a number of products that is only logarithmic in the
// nodes. Each relation is solved for its largest entries: a growing mode for its start and a decaying one for its end.
#include "linear/linear.hpp"
#include "shooting/chain.hpp"

namespace kernel {
namespace {

using Matrix = std::vector<Interval>;

// A hint for the pivots: units for the states in which the links are balanced, by Osborne's iteration.
std::vector<double> balanced_units(const ChainShape& shape, const Interval* links) {
    const std::size_t n = shape.states;
    std::vector<double> sizes(n * n, 0.0), units(n, 1.0);
    for (std::size_t row = 0; row < shape.count * n; ++row)
        for (std::size_t j = 0; j < n; ++j) sizes[row % n * n + j] += std::abs(links[row * shape.own() + shape.shared + j].centre());
    for (std::size_t step = 0; step < 8 * n; ++step) {
        const std::size_t i = step % n;
        double in = 0, out = 0;
        for (std::size_t j = 0; j < n; ++j)
            if (j != i) in += sizes[i * n + j] * units[j], out += sizes[j * n + i] / units[j];
        // A state that hardly affects the others, or hardly depends on them, has no unit of its own.
        const double unit = std::sqrt(in / out);
        if (in * out > 1e-12 * sizes[i * n + i] * sizes[i * n + i] && 1e-30 < unit && unit < 1e30) units[i] = unit;
    }
    return units;
}

class Reduction {
public:
    Reduction(const ChainShape& shape, const Interval* links, Interval* nodes)
        : n_(shape.states), shared_(shape.shared), outer_(shape.outer()), links_(links), nodes_(nodes),
          units_(balanced_units(shape, links)) {}

    // The rows that tie two nodes, as forms in them; none after a failure. Each node between them is left as a form in
    // the two ends of the stretch that it halves.
    Matrix relate(std::size_t first, std::size_t last) {
        if (last == first + 1) return link(first);
        const std::size_t middle = (first + last) / 2, width = outer_ + n_;
        const Matrix left = relate(first, middle), right = left.empty() ? left : relate(middle, last);
        if (right.empty()) return {};
        Matrix both(2 * n_ * width, Interval{0, 0});  // the columns of the middle node come last
        for (std::size_t i = 0; i < n_; ++i) {
            const Interval *a = &left[i * outer_], *b = &right[i * outer_];
            Interval *upper = &both[i * width], *lower = &both[(n_ + i) * width];
            std::copy_n(a, shared_ + n_, upper), std::copy_n(a + shared_ + n_, n_, upper + outer_);
            std::copy_n(b, shared_, lower), std::copy_n(b + shared_, n_, lower + outer_);
            std::copy_n(b + shared_ + n_, n_, lower + shared_ + n_);
        }
        if (!precondition(both, width) || !eliminate(both, width)) return {};
        Matrix rows(n_ * outer_);
        for (std::size_t i = 0; i < n_; ++i)
            for (std::size_t j = 0; j < outer_; ++j) {
                node(middle)[i * outer_ + j] = -both[i * width + j];
                rows[i * outer_ + j] = both[(n_ + i) * width + j];
            }
        return rows;
    }

    // Given the outer forms of two nodes, turns those of the nodes between them into outer forms too.
    void substitute(std::size_t first, std::size_t last) {
        if (last == first + 1) return;
        const std::size_t middle = (first + last) / 2;
        Matrix known(outer_ * outer_, Interval{0, 0});
        for (std::size_t j = 0; j < shared_; ++j) known[j * outer_ + j] = {1, 1};
        std::copy_n(node(last), n_ * outer_, std::copy_n(node(first), n_ * outer_, &known[shared_ * outer_]));
        const Matrix own(node(middle), node(middle + 1));
        multiply(own.data(), known.data(), n_, outer_, outer_, node(middle));
        substitute(first, middle), substitute(middle, last);
    }

private:
    Interval* node(std::size_t k) const { return nodes_ + k * n_ * outer_; }

    Matrix link(std::size_t k) const {
        Matrix rows(n_ * outer_, Interval{0, 0});
        for (std::size_t i = 0; i < n_; ++i) {
            std::copy_n(links_ + (k * n_ + i) * (shared_ + n_), shared_ + n_, &rows[i * outer_]);
            rows[i * outer_ + shared_ + n_ + i] = {-1, -1};
        }
        return precondition(rows, outer_) ? rows : Matrix{};
    }

    // Replaces the rows by combinations of them, which holds for any weights. These come from Gauss-Jordan elimination
    // in floats: row i gets its pivot in column i of the middle node, if there is one, and the others where it is largest.
    bool precondition(Matrix& matrix, std::size_t width) const {
        const std::size_t rows = matrix.size() / width, wide = width + rows;
        std::vector<double> work(rows * wide, 0.0);
        const auto row = [&](std::size_t i) { return &work[i * wide]; };
        for (std::size_t i = 0; i < rows; ++i) {
            const double weight = row(i)[width + i] = width == outer_ ? 1 / units_[i] : 1;  // a link is in the units of its state
            for (std::size_t j = shared_; j < width; ++j)
                row(i)[j] = weight * matrix[i * width + j].centre() * units_[(j - shared_) % n_];
        }
        for (std::size_t k = 0; k < rows; ++k) {
            const bool is_middle = outer_ + k < width;
            std::size_t top = k, column = is_middle ? outer_ + k : shared_;
            for (std::size_t j = column, end = is_middle ? column + 1 : outer_; j < end; ++j)
                for (std::size_t i = k; i < rows; ++i)
                    if (std::abs(row(i)[j]) > std::abs(row(top)[column])) top = i, column = j;
            const double pivot = row(top)[column];
            if (pivot == 0) return false;
            if (top != k) std::swap_ranges(row(k), row(k) + wide, row(top));
            for (std::size_t j = shared_; j < wide; ++j) row(k)[j] /= pivot;
            for (std::size_t i = 0; i < rows; ++i) {
                const double factor = i == k ? 0 : row(i)[column];
                for (std::size_t j = shared_; j < wide && factor != 0; ++j) row(i)[j] -= factor * row(k)[j];
            }
        }
        Matrix weights(rows * rows), product(matrix.size());
        for (std::size_t i = 0; i < rows; ++i)
            for (std::size_t j = 0; j < rows; ++j) {
                if (!std::isfinite(row(i)[width + j])) return false;
                weights[i * rows + j] = Interval::point(row(i)[width + j]);
            }
        multiply(weights.data(), matrix.data(), rows, rows, width, product.data());
        matrix.swap(product);
        return true;
    }

    // Gauss-Jordan elimination of the middle node. It encloses that of each real matrix, in which a pivot over itself
    // is exactly one, and what is eliminated is exactly zero.
    bool eliminate(Matrix& matrix, std::size_t width) const {
        for (std::size_t k = 0; k < n_; ++k) {
            Interval* const top = &matrix[k * width];
            const Interval pivot = top[outer_ + k];
            if (pivot.contains(0)) return false;
            for (std::size_t j = 0; j < width; ++j) top[j] = top[j] / pivot;
            top[outer_ + k] = {1, 1};
            for (std::size_t i = 0; i < 2 * n_; ++i) {
                Interval* const row = &matrix[i * width];
                const Interval factor = row[outer_ + k];
                if (i == k || factor.is_zero()) continue;
                for (std::size_t j = 0; j < width; ++j) row[j] = row[j] - factor * top[j];
                row[outer_ + k] = {0, 0};
            }
        }
        return true;
    }

    const std::size_t n_, shared_, outer_;
    const Interval* const links_;
    Interval* const nodes_;
    const std::vector<double> units_;
};

}  // namespace

void condense(const ChainShape& shape, const Interval* links, Interval* rows, Interval* nodes) {
    const std::size_t size = shape.states * shape.outer();
    Reduction reduction(shape, links, nodes);
    const Matrix found = reduction.relate(0, shape.count);
    if (found.empty()) {
        std::fill_n(rows, size, Interval::entire());
        std::fill_n(nodes, (shape.count + 1) * size, Interval::entire());
        return;
    }
    std::copy(found.begin(), found.end(), rows);
    for (const std::size_t end : {0, 1}) {
        Interval* node = nodes + end * shape.count * size;
        std::fill_n(node, size, Interval{0, 0});
        for (std::size_t i = 0; i < shape.states; ++i) node[i * shape.outer() + shape.shared + end * shape.states + i] = {1, 1};
    }
    reduction.substitute(0, shape.count);
}

}  // namespace kernel

#include "linear/linear.hpp"

#include <tuple>

#include "arithmetic/operations.hpp"

namespace kernel {

void multiply(const Interval* a, const Interval* b, std::size_t rows, std::size_t inner, std::size_t columns,
              Interval* product) {
    constexpr std::size_t block = 256;  // rows that stay in the cache while their columns are walked
    for (; rows > block; rows -= block, a += block * inner, product += block * columns)
        multiply(a, b, block, inner, columns, product);
    std::fill_n(product, rows * columns, Interval{0, 0});
    std::vector<std::size_t> used;
    // From the last term to the first: a form keeps its large constant term first, and so it is rounded once.
    for (std::size_t k = inner; k-- > 0;) {
        const Interval* row = b + k * columns;
        used.clear();
        for (std::size_t j = 0; j < columns; ++j)
            if (!row[j].is_zero()) used.push_back(j);
        for (std::size_t i = 0; i < rows; ++i) {
            const Interval factor = a[i * inner + k];
            if (factor.is_zero()) continue;
            for (const std::size_t j : used) product[i * columns + j] += factor * row[j];
        }
    }
}

bool sweep_rows(const Interval* forms, const Interval* ranges, std::size_t rows, std::size_t unknowns, Interval* s) {
    std::vector<Interval> later(unknowns + 1, Interval{0, 0});
    for (std::size_t k = 0; k < rows; ++k) {
        const Interval* slope = forms + k * (unknowns + 1) + 1;
        for (std::size_t j = unknowns; j-- > 0;) later[j] = later[j + 1] + slope[j] * s[j];
        Interval rest = ranges[k] - slope[-1];
        if ((rest & later[0]).is_empty()) return false;
        if (rest.lo <= later[0].lo && later[0].hi <= rest.hi) continue;
        for (std::size_t j = 0; j < unknowns; ++j) {
            if (slope[j].is_zero()) continue;
            // Term j is the range less the constant, the earlier terms and the later ones.
            Interval factor = slope[j];
            reverse(Op::MUL, rest - later[j + 1], factor, s[j]);
            if (s[j].is_empty()) return false;
            rest = rest - slope[j] * s[j];
        }
    }
    return true;
}

std::vector<std::pair<int, int>> choose_pivots(std::vector<double> matrix, int rows, int columns, int forced,
                                               double threshold) {
    std::vector<std::pair<int, int>> pivots;
    if (columns == 0) return pivots;
    const auto row = [&](int i) { return matrix.data() + std::size_t(i) * columns; };
    std::vector<int> best(rows);
    std::vector<double> size(rows);
    const auto measure = [&](int i) {
        const auto smaller = [](double p, double q) { return std::abs(p) < std::abs(q); };
        best[i] = int(std::max_element(row(i), row(i) + columns, smaller) - row(i));
        size[i] = std::abs(row(i)[best[i]]);
    };
    for (int i = 0; i < rows; ++i) measure(i);

    for (const auto& [first, last, least] : {std::tuple{0, forced, 0.0}, std::tuple{forced, rows, threshold}}) {
        while (first < last) {
            const int top = int(std::max_element(size.begin() + first, size.begin() + last) - size.begin());
            if (!(size[top] > least)) break;
            const int column = best[top];
            pivots.emplace_back(top, column);
            size[top] = 0;
            for (int i = first; i < rows; ++i) {
                if (size[i] == 0 || row(i)[column] == 0) continue;
                const double factor = row(i)[column] / row(top)[column];
                for (int j = 0; j < columns; ++j) {
                    const double term = factor * row(top)[j], left = row(i)[j] - term;
                    row(i)[j] = std::abs(left) > 0x1p-44 * std::abs(term) ? left : 0;  // the rest is cancellation
                }
                row(i)[column] = 0;
                measure(i);
            }
        }
    }
    return pivots;
}

}  // namespace kernel

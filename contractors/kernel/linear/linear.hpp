// Dense interval matrices, stored by rows. Everything here needs upward rounding.
#pragma once

#include <utility>
#include <vector>

#include "arithmetic/interval.hpp"

namespace kernel {

// product (rows x columns) = a (rows x inner) times b (inner x columns). Zeros cost next to nothing.
void multiply(const Interval* a, const Interval* b, std::size_t rows, std::size_t inner, std::size_t columns,
              Interval* product);

// One Gauss-Seidel sweep over "forms[k] at s lies in ranges[k]" that narrows s. False if no point is left.
bool sweep_rows(const Interval* forms, const Interval* ranges, std::size_t rows, std::size_t unknowns, Interval* s);

// A hint: the (row, column) pivots of Gaussian elimination with complete pivoting. The first `forced` rows go
// first, whatever their size; the others count only with an entry above `threshold`.
std::vector<std::pair<int, int>> choose_pivots(std::vector<double> matrix, int rows, int columns, int forced,
                                               double threshold);

}  // namespace kernel

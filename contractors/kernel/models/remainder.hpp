// How far the solutions are from the polynomials that follow them. Everything here needs upward rounding.
#pragma once

#include "models/model.hpp"

namespace kernel {

// A set of errors e: a box |e| <= radii, and if asked also an ellipsoid (l . e)^2 <= l' Q l for all l. The box follows
// differential inequalities, which suit decay. The ellipsoid turns with the flow. Each narrows the other.
class Remainder {
public:
    Remainder(std::vector<double> radii, bool has_ellipsoid);

    // The errors obey e' = A e + d for a unit of time, with |d| <= defects. The entries of A lie in the affine models
    // `slopes`, whose last variable runs evenly from -1 to 1 in that time, while the others stay put.
    // `ahead` finds radii for the end that, with the present ones, also bound the way there. False if it finds none.
    bool ahead(const std::vector<Model>& slopes, const std::vector<double>& defects, std::vector<double>& end) const;
    void advance(const std::vector<Model>& slopes, const std::vector<double>& defects, const std::vector<double>& end);

    void add(const std::vector<double>& box);

    std::vector<double> radii;
    std::vector<double> units;  // a hint: the ellipsoid is kept small in these

private:
    std::vector<double> image(const std::vector<double>& matrix) const;
    double extent(const std::vector<double>& shape) const;
    void widen(const std::vector<double>& box, const std::vector<std::vector<double>>& shapes);

    std::size_t n_;
    std::vector<double> shape_;  // Q, or nothing
};

}  // namespace kernel

// Changes of variable, and the range bounder that is built on them.
#include "models/model.hpp"

namespace kernel {
namespace {

// Rewrites the e-th polynomial of a basis in one variable as the sum of weight(e, k) s^k.
class Substitution {
public:
    // Of centre + radius s into the powers.
    Substitution(int degree, double centre, double radius) : Substitution(degree) {
        for (int e = 1; e <= degree; ++e) {
            for (int k = 0; k <= e; ++k) weight(e, k) = centre * weight(e - 1, k) + (k ? radius * weight(e - 1, k - 1) : 0);
            sums_[e] = sums_[e - 1] * (std::abs(centre) + radius) + underflow;
        }
    }

    // T_e = 2 s T_(e - 1) - T_(e - 2).
    static Substitution chebyshev(int degree) {
        Substitution rule(degree, 0, 1);
        for (int e = 2; e <= degree; ++e) {
            for (int k = 0; k <= e; ++k) rule.weight(e, k) = (k ? 2 * rule.weight(e - 1, k - 1) : 0) - rule.weight(e - 2, k);
            rule.sums_[e] = 2 * rule.sums_[e - 1] + rule.sums_[e - 2];
        }
        return rule;
    }

    // Returns a bound on the rounding errors. The two parts of each weight have one sign, so row e is within 2 e
    // roundings of the truth. A new coefficient then takes one product, and at most `width_` sums.
    double apply(const Space& space, int variable, std::vector<double>& terms) const {
        double size = 0;
        for (int term = 0, count = int(terms.size()); term < count; ++term) {
            const double value = terms[term];
            if (value == 0) continue;
            const int e = space.exponents(term)[variable];
            size += std::abs(value) * sums_[e];
            if (e == 0) continue;
            const double* row = &weights_[e * width_];
            terms[term] = value * row[e];
            for (int k = e - 1, lower = term; k >= 0; --k) terms[lower = space.lowered(lower, variable)] += value * row[k];
        }
        return rounding_error(size, 3 * width_);
    }

private:
    explicit Substitution(int degree) : width_(degree + 1), weights_(width_ * width_), sums_(width_, 1.0) { weights_[0] = 1; }
    double& weight(int e, int k) { return weights_[e * width_ + k]; }

    int width_;
    std::vector<double> weights_;
    std::vector<double> sums_;  // of the sizes in each row; with `underflow`, so that it covers weights that underflow
};

// Branch and bound for the greatest value of a polynomial in the Taylor basis. A variable in which the polynomial is
// monotone goes to its end. Then the piece with the highest bound is halved, in its most curved variable.
class Summit {
public:
    Summit(const Space& space, int degree, double tolerance, int most_splits)
        : space_(space), d_(space.variables), most_splits_(most_splits), tolerance_(tolerance), bends_(d_), signs_(d_),
          ends_{{degree, -1, 0}, {degree, 1, 0}}, halves_{{degree, -0.5, 0.5}, {degree, 0.5, 0.5}} {}

    double bound(std::vector<double> terms, double* place) {
        best_ = -infinity, place_ = place;
        pieces_.clear();
        add({std::move(terms), std::vector<Interval>(d_, {-1, 1})});
        for (int splits = 0; splits < most_splits_ && !is_settled(pieces_[0]); ++splits) {
            std::pop_heap(pieces_.begin(), pieces_.end());
            Piece halves[2] = {pieces_.back(), std::move(pieces_.back())};
            pieces_.pop_back();
            for (const bool is_upper : {false, true}) {
                Piece& half = halves[is_upper];
                half.error += halves_[is_upper].apply(space_, half.curved, half.terms);
                (is_upper ? half.box[half.curved].lo : half.box[half.curved].hi) = half.box[half.curved].centre();
                add(std::move(half));
            }
        }
        return pieces_[0].upper;
    }

private:
    struct Piece {
        std::vector<double> terms;
        std::vector<Interval> box;  // a hint
        double error = 0, upper = infinity;
        int curved = 0;

        bool operator<(const Piece& other) const { return upper < other.upper; }
    };

    bool is_settled(const Piece& piece) const { return piece.upper <= best_ + tolerance_ + 2 * piece.error; }

    void add(Piece piece) {
        do measure(piece);
        while (!is_settled(piece) && descend(piece));
        piece.curved = int(std::max_element(bends_.begin(), bends_.end()) - bends_.begin());
        pieces_.push_back(std::move(piece));
        std::push_heap(pieces_.begin(), pieces_.end());
    }

    // The partial derivative by variable j differs from its linear coefficient by at most bends_[j].
    void measure(Piece& piece) {
        std::fill(bends_.begin(), bends_.end(), 0.0);
        double linear = 0, rise = 0, fall = 0;
        for (int term = 1 + d_, count = int(piece.terms.size()); term < count; ++term) {
            const double value = piece.terms[term], size = std::abs(value);
            if (size == 0) continue;
            for (int j = 0; j < d_; ++j) bends_[j] += size * space_.exponents(term)[j];
            rise += space_.is_even(term) && value < 0 ? 0 : size;
            fall += space_.is_even(term) && value > 0 ? 0 : size;
        }
        for (int j = 0; j < d_; ++j) linear += std::abs(piece.terms[1 + j]);
        piece.upper = std::min(piece.upper, piece.terms[0] + (linear + rise + piece.error));
        note(piece, linear - fall);
    }

    // Goes to a face that holds the greatest value. False if there is none to go to.
    bool descend(Piece& piece) {
        for (int j = 0; j < d_; ++j) {
            const double slope = piece.terms[1 + j];
            signs_[j] = bends_[j] == 0 ? 0 : (slope >= bends_[j]) - (-slope >= bends_[j]);
        }
        for (int j = 0; j < d_; ++j) {
            if (!signs_[j]) continue;
            piece.error += ends_[signs_[j] > 0].apply(space_, j, piece.terms);
            piece.box[j] = Interval::point(signs_[j] > 0 ? piece.box[j].hi : piece.box[j].lo);
        }
        return std::any_of(signs_.begin(), signs_.end(), [](int sign) { return sign != 0; });
    }

    // The value at the vertex that the linear terms point to is at least `gain` above that at the centre.
    void note(const Piece& piece, double gain) {
        const double value = piece.terms[0] + std::max(gain, 0.0);
        if (value <= best_) return;
        best_ = value;
        for (int j = 0; place_ && j < d_; ++j)
            place_[j] = gain < 0 ? piece.box[j].centre() : piece.terms[1 + j] > 0 ? piece.box[j].hi : piece.box[j].lo;
    }

    const Space& space_;
    const int d_, most_splits_;
    const double tolerance_;
    std::vector<double> bends_;
    std::vector<int> signs_;
    const Substitution ends_[2], halves_[2];
    double best_, *place_;
    std::vector<Piece> pieces_;  // a heap
};

}  // namespace

Model in_powers(const Model& a) {
    const Space& space = *a.space;
    if (space.basis == Basis::TAYLOR) return a;
    std::vector<double> terms = a.terms;
    double remainder = a.remainder;
    // Between two variables each term is still a product of factors of size 1 at most.
    const Substitution rule = Substitution::chebyshev(a.degree);
    for (int j = 0; j < space.variables && a.degree > 1; ++j) remainder += rule.apply(space, j, terms);
    return Model(space.powers(), a.degree, std::move(terms), remainder);
}

Model restricted(const Model& a, const double* centres, const double* radii) {
    Model b = in_powers(a);
    for (int j = 0; j < a.space->variables && b.degree > 0; ++j)
        if (centres[j] != 0 || radii[j] != 1) b.remainder += Substitution(b.degree, centres[j], radii[j]).apply(*b.space, j, b.terms);
    return Model(*b.space, b.degree, std::move(b.terms), b.remainder);
}

Interval range(const Model& a, double share, double* places) {
    const int d = a.space->variables;
    const double tolerance = share * a.above(0) + 0.1 * a.remainder;
    if (places) std::fill_n(places, 2 * d, 0.0);
    if (a.above(1) <= tolerance / 2 || a.norm > 0x1p500) {
        for (int j = 0; places && j < d && a.degree > 0; ++j) places[j] = -(places[d + j] = a.terms[1 + j] > 0 ? 1 : -1);
        return a.rough_range();
    }
    Model swept = a;
    swept.sweep(tolerance / 4);
    Model b = in_powers(swept);
    if (b.degree == 0) return a.rough_range();
    Summit summit(*b.space, b.degree, tolerance * 0.75, int(std::min(200.0, 0.15 / share)));
    const double hi = summit.bound(b.terms, places ? places + d : nullptr);
    for (double& term : b.terms) term = -term;
    const double lo = -summit.bound(std::move(b.terms), places);
    return (Interval{lo, hi} + within(b.remainder)) & a.rough_range();
}

}  // namespace kernel

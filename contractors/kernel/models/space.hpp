// The polynomials up to some order in variables that range over [-1, 1], and the table that multiplies them.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace kernel {

// A term is a product of powers, or of Chebyshev polynomials, of the variables. Either way it is at most 1 in size.
enum class Basis { TAYLOR, CHEBYSHEV };

// Terms are numbered by degree, so a polynomial of lower degree is a shorter array. Term 1 + j is variable j.
class Space {
public:
    static constexpr int most_order = 100;
    static constexpr double most_bytes = 0x1p26;

    // Throws std::invalid_argument if the tables need more than `most_bytes`, or if the vector path is not available.
    Space(int variables, int order, Basis basis, const std::string& path);

    // The number of pairs in the table of products, and an estimate of the bytes of all tables.
    static double count_pairs(int variables, int order, Basis basis);
    static double count_bytes(int variables, int order, Basis basis);

    int size(int degree) const { return sizes_[degree + 1]; }  // of the terms up to a degree, which may be -1
    const std::uint8_t* exponents(int term) const { return exponents_.data() + std::size_t(term) * variables; }
    int lowered(int term, int variable) const { return lowered_[std::size_t(term) * variables + variable]; }
    bool is_even(int term) const { return is_even_[term]; }  // in each variable
    const Space& powers() const { return powers_ ? *powers_ : *this; }  // the same terms in the Taylor basis

    // `a` and `b` hold 2, 4 or 8 polynomials, with the coefficients of each term side by side, and start on a cache
    // line. Adds the first `outputs` coefficients of the sum of their products to `sums`.
    void multiply(int lanes, const double* a, const double* b, int outputs, double* sums) const;

    struct Pair {
        std::int32_t a, b;
    };

    const int variables, order;
    const Basis basis;
    // The products of pairs[firsts[k]] up to pairs[firsts[k + 1]] add to term k, each times its weight. The weights of
    // one pair are powers of two and add up to 1. The Taylor basis needs none, and leaves out terms above the order.
    std::vector<Pair> pairs;
    std::vector<float> weights;
    std::vector<std::int32_t> firsts;
    int most_pairs = 0;  // that add to one term

private:
    std::vector<int> list_terms(int reach);
    void list_pairs(const std::vector<int>& raised, int reach);

    std::vector<int> sizes_, lowered_;
    std::vector<std::uint8_t> exponents_, is_even_;
    std::unique_ptr<Space> powers_;
    int widest_;  // lanes of the vector path
};

}  // namespace kernel

#include "models/space.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "flow/flow.hpp"

namespace kernel {
namespace {

double count_terms(int variables, int degree) {
    double count = 1;
    for (int k = 1; k <= degree; ++k) count = count * (double(variables) + k) / k;
    return count;
}

// Sizes of products go up to twice the order in the Chebyshev basis, where high terms also add to low ones.
int reach_of(int order, Basis basis) { return basis == Basis::TAYLOR ? order : 2 * order; }

}  // namespace

double Space::count_pairs(int variables, int order, Basis basis) {
    if (basis == Basis::TAYLOR) return count_terms(2 * variables, order);
    // Two terms that share k variables add to 2^k terms: once for each subset of those variables.
    double count = 0, subsets = 1;
    for (int k = 0; k <= std::min(variables, order); subsets = subsets * (variables - k) / (k + 1), ++k)
        count += subsets * count_terms(variables, order - k) * count_terms(variables, order - k);
    return count;
}

double Space::count_bytes(int variables, int order, Basis basis) {
    return 12 * count_pairs(variables, order, basis) + 5.0 * variables * count_terms(variables, reach_of(order, basis));
}

Space::Space(int variables, int order, Basis basis, const std::string& path)
    : variables(variables), order(order), basis(basis), widest_(path == "avx512" ? 8 : path == "avx2" ? 4 : 2) {
    const std::vector<std::string> paths = available_paths();
    if (std::find(paths.begin(), paths.end(), path) == paths.end())
        throw std::invalid_argument("this processor has no vector path named " + path);
    if (variables < 0 || variables > 20000 || order < 0 || order > most_order)
        throw std::invalid_argument("models have an order from 0 to 100, and from 0 to 20000 variables");
    if (count_bytes(variables, order, basis) > most_bytes)
        throw std::invalid_argument("the products of these models need more than 64 MiB. Lower the order");
    const int reach = reach_of(order, basis);
    list_pairs(list_terms(reach), reach);
    if (basis != Basis::TAYLOR) powers_ = std::make_unique<Space>(variables, order, Basis::TAYLOR, path);
}

// Returns, for each term below the reach and each variable, the term with that exponent raised by one.
std::vector<int> Space::list_terms(int reach) {
    sizes_ = {0, 1}, is_even_ = {true};
    exponents_.resize(variables), lowered_.resize(variables);
    std::vector<int> raised;
    for (int degree = 0; degree < reach; ++degree) {
        std::map<std::vector<std::uint8_t>, int> found;
        for (int term = size(degree - 1); term < size(degree); ++term)
            for (int j = 0; j < variables; ++j) {
                std::vector<std::uint8_t> next(exponents(term), exponents(term) + variables);
                ++next[j];
                const auto [entry, is_new] = found.emplace(next, int(is_even_.size()));
                if (is_new) {
                    exponents_.insert(exponents_.end(), next.begin(), next.end());
                    lowered_.resize(exponents_.size());
                    is_even_.push_back(std::all_of(next.begin(), next.end(), [](int e) { return e % 2 == 0; }));
                }
                raised.push_back(entry->second);
                lowered_[std::size_t(entry->second) * variables + j] = term;
            }
        sizes_.push_back(int(is_even_.size()));
    }
    return raised;
}

// In each variable, s^p s^q = s^(p + q) and T_p T_q = (T_(p + q) + T_|p - q|) / 2.
void Space::list_pairs(const std::vector<int>& raised, int reach) {
    const auto raise = [&](int term, int j, int times) {
        while (times--) term = raised[std::size_t(term) * variables + j];
        return term;
    };
    std::vector<int> terms;
    const auto each_pair = [&](auto visit) {
        for (int degree = 0; degree <= order; ++degree)
            for (int a = size(degree - 1); a < size(degree); ++a)
                for (int b = 0; b < size(std::min(order, reach - degree)); ++b) {
                    terms = {0};
                    for (int j = 0; j < variables; ++j) {
                        const int p = exponents(a)[j], q = exponents(b)[j];
                        for (std::size_t k = p + q ? terms.size() : 0; k-- > 0;) {
                            if (basis == Basis::CHEBYSHEV && p && q) terms.push_back(raise(terms[k], j, std::abs(p - q)));
                            terms[k] = raise(terms[k], j, p + q);
                        }
                    }
                    for (const int term : terms) visit(term, Pair{a, b});
                }
    };
    firsts.resize(size(reach) + 1);
    each_pair([&](int term, Pair) { most_pairs = std::max(most_pairs, ++firsts[term]); });
    for (int term = 0; term < size(reach); ++term) firsts[term + 1] += firsts[term];
    pairs.resize(firsts.back()), weights.resize(basis == Basis::TAYLOR ? 0 : pairs.size());
    each_pair([&](int term, Pair pair) {
        pairs[--firsts[term]] = pair;
        if (basis != Basis::TAYLOR) weights[firsts[term]] = 1.0f / float(terms.size());
    });
}

}  // namespace kernel

// The recurrences for the Taylor coefficients of a solution, in the variable s = (t - start) / unit.
// A coefficient is a Ball, with one start in each lane, or a double, which is a guess.

constexpr int most_terms = 26;  // of any series, with its remainder

inline Scalar reciprocal(int k) { return Interval{div_down(1, k), 1.0 / k}; }

template <class T> inline T all(Scalar x) {
    if constexpr (std::is_same_v<T, double>) return x.mid;
    else return T::all(x);
}

// The sum of a_j b_{k-j} for first <= j <= last.
template <int W> inline Ball<W> convolve(const Ball<W>* a, const Ball<W>* b, int first, int last, int k) {
    Sum<W> sum;
    for (int j = first; j <= last; ++j) sum.add(a[j], b[k - j]);
    return sum.total();
}

inline double convolve(const double* a, const double* b, int first, int last, int k) {
    double sum = 0;
    for (int j = first; j <= last; ++j) sum = plus_product(sum, a[j], b[k - j]);
    return sum;
}

template <class T> class Series {
public:
    // There is room for the orders below `length`. The caller fills in order zero, and what `extra` holds for it.
    Series(const Program& program, int length)
        : program(program), length_(length), series_(program.terms.size() * length), extra_(program.terms.size()) {
        std::size_t extras = 0;
        for (std::size_t c = 0; c < program.terms.size(); ++c) {
            const Rule rule = program.terms[c].rule;
            extra_[c] = extras;
            extras += rule == Rule::CHAIN ? 2 * length : rule >= Rule::DIV ? 2 : 0;
        }
        extras_.resize(extras);
        for (int c = 0; c < int(program.terms.size()); ++c) {
            const Term& term = program.terms[c];
            if (!term.moves || term.rule == Rule::NONE) continue;
            const bool a_moves = program.terms[term.a].moves, b_moves = program.terms[term.b].moves;
            const T* by_a = term.by_a >= 0 && a_moves ? at(term.by_a) : nullptr;
            const T* by_b = term.by_b >= 0 && b_moves ? at(term.by_b) : nullptr;
            moving_.push_back(c);
            recurrences_.push_back({term.rule, b_moves, at(c), extra(c), at(term.a), at(term.b), by_a, by_b});
        }
        for (int k = 1; k < length; ++k) reciprocals_[k] = all<T>(reciprocal(k));
    }
    Series(const Series&) = delete;

    // Computes the states' coefficients up to `order`.
    void expand(const T& unit, int order) {
        at(program.time)[1] = unit;
        for (int k = 0; k < order; ++k) {
            Stopping::check(recurrences_.size());
            if (k > 0)
                for (const Recurrence& recurrence : recurrences_) recurrence.c[k] = coefficient(recurrence, k);
            const T factor = unit * reciprocals_[k + 1];  // x_{k+1} = unit f_k / (k + 1)
            T* next = at(program.time + 1) + k + 1;
            for (const int rate : program.rates) *next = factor * at(rate)[k], next += length_;
        }
    }

    T* at(int c) { return series_.data() + std::size_t(c) * length_; }
    const T* at(int c) const { return series_.data() + std::size_t(c) * length_; }
    const T* state(int i) const { return at(program.time + 1 + i); }
    // The weights of a WEIGHTED term, or the factor that ends the recurrence of a DIV or SQRT.
    T* extra(int c) { return extras_.data() + extra_[c]; }
    const T* extra(int c) const { return extras_.data() + extra_[c]; }
    int length() const { return length_; }
    // The terms that change with time, less the inputs.
    const std::vector<int>& moving() const { return moving_; }

    const Program& program;

private:
    struct Recurrence {
        Rule rule;
        bool b_moves;
        T *c, *extra;
        const T *a, *b, *by_a, *by_b;  // a partial derivative is null if its operand does not move
    };

    // The sum of a_j a_{k-j} for first <= j <= k - first.
    static T square(const T* a, int first, int k) {
        const T both = twice(convolve(a, a, first, (k - 1) / 2, k));
        return k % 2 ? both : both + a[k / 2] * a[k / 2];
    }

    [[gnu::always_inline]] T coefficient(const Recurrence& term, int k) {
        const T *a = term.a, *b = term.b;
        T* extra = term.extra;
        switch (term.rule) {
        case Rule::ADD: return a[k] + b[k];
        case Rule::SUB: return a[k] - b[k];
        case Rule::NEG: return -a[k];
        case Rule::SCALE: return a[0] * b[k];
        case Rule::MUL: return convolve(a, b, 0, k, k);
        case Rule::SQR: return square(a, 0, k);
        case Rule::DIV: return extra[0] * (term.b_moves ? a[k] - convolve(b, term.c, 1, k, k) : a[k]);  // from b c = a
        case Rule::SQRT: return extra[0] * (a[k] - square(term.c, 1, k));                                // from c c = a
        case Rule::WEIGHTED: return extra[0] * a[k] + extra[1] * b[k];
        default: {  // CHAIN: k c_k is the sum of j a_j by_a_{k-j}, and the same for b
            const T order = all<T>({double(k), 0});
            extra[k] = order * a[k];
            T sum = term.by_a ? convolve(extra, term.by_a, 1, k, k) : T();
            if (term.by_b) {
                extra[length_ + k] = order * b[k];
                sum = sum + convolve(extra + length_, term.by_b, 1, k, k);
            }
            return reciprocals_[k] * sum;
        }
        }
    }

    const int length_;
    std::vector<T> series_, extras_;
    std::vector<std::size_t> extra_;
    std::vector<int> moving_;
    std::vector<Recurrence> recurrences_;
    T reciprocals_[most_terms];
};

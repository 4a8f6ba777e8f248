// Bounds on what Taylor polynomials leave out over a step s in [0, 1]. They come from the polynomials themselves, so
// they are far below the next coefficient on a box, which suffers from dependency at every order.
//
// Along one solution a term has the value v = R + r s^p, where R is its polynomial of degree p - 1 and r is
// continuous. Its tail is a bound on |r|. The tails of the states and of the partial derivatives in a CHAIN depend on
// each other, so they are supposed. At s = 0 the true ones are at most those that come out, since each supposition
// then has a factor s. If all come out strictly below the suppositions, there is no first s at which one fails.

template <int W> class Tails {
public:
    // `series` has the coefficients at the start up to `order`. `ranges` has orders zero and one on a box that holds
    // the solutions and on which the field is smooth.
    Tails(const Values<W>& series, const Values<W>& ranges, int order)
        : series_(series), ranges_(ranges), program_(series.program), order_(order), terms_(program_.terms.size()) {
        for (const int c : series.moving())
            for (const int partial : {program_.terms[c].by_a, program_.terms[c].by_b})
                if (partial >= 0) partials_.push_back(partial);
    }

    // After this, state i differs from its polynomial of degree `order` by at most rest(i) s^(order + 1).
    void bound(const Ball<W>& unit) {
        const int n = int(program_.rates.size()), first = program_.time + 1;
        for (int c = 0; c < int(terms_.size()); ++c) measure(c);
        const Vector<W> share = unit.magnitude() / double(order_ + 1);
        Mask<W> settled = {};
        for (int pass = 0; pass < most_passes; ++pass) {
            for (int i = 0; i < n; ++i) {
                Bounds& state = terms_[first + i];
                state.tail = series_.state(i)[order_].magnitude() + state.supposed;
            }
            for (const int c : series_.moving()) terms_[c].tail = tail(c);
            // A state is the integral of its rate, which divides the tail by order + 1.
            for (int i = 0; i < n; ++i) terms_[first + i].rest = share * terms_[program_.rates[i]].tail;
            settled = share >= 0;
            for (int i = 0; i < n; ++i) settled &= terms_[first + i].rest < terms_[first + i].supposed;
            for (const int c : partials_) settled &= terms_[c].tail < terms_[c].supposed;
            if (all_of(settled)) return;
            for (int i = 0; i < n; ++i) raise(terms_[first + i].supposed, terms_[first + i].rest);
            for (const int c : partials_) raise(terms_[c].supposed, terms_[c].tail);
        }
        for (int i = 0; i < n; ++i) terms_[first + i].rest = settled ? terms_[first + i].rest : splat<W>(infinity);
    }

    Vector<W> rest(int i) const { return terms_[program_.time + 1 + i].rest; }

private:
    static constexpr int most_passes = 5;

    struct alignas(8 * W) Bounds {
        Vector<W> size, change;  // of |R|, and of |R - R(0)|
        Vector<W> dropped;       // the part of the tail that the recurrence itself leaves out
        Vector<W> tail, supposed, rest;
    };

    static void raise(Vector<W>& supposed, Vector<W> found) { supposed = larger(supposed, 2 * found + 0x1p-600); }

    // The terms of degree p and above in a product of two polynomials, over s^p.
    Vector<W> dropped(const Ball<W>* a, const Ball<W>* b) const {
        Vector<W> high = {}, sum = {};
        for (int k = 1; k < order_; ++k) sum = plus_product(sum, a[k].magnitude(), high += b[order_ - k].magnitude());
        return sum;
    }

    void measure(int c) {
        const Term& term = program_.terms[c];
        const Ball<W>* own = series_.at(c);
        Bounds& bounds = terms_[c] = Bounds();
        for (int k = term.moves ? order_ - 1 : 0; k > 0; --k) bounds.change += own[k].magnitude();
        bounds.size = bounds.change + own[0].magnitude();
        if (!term.moves) return;
        if (term.rule == Rule::MUL || term.rule == Rule::SQR) bounds.dropped = dropped(series_.at(term.a), series_.at(term.b));
        if (term.rule == Rule::DIV) bounds.dropped = dropped(series_.at(term.b), own);
        if (term.rule == Rule::SQRT) bounds.dropped = dropped(own, own);
        if (term.rule != Rule::CHAIN) return;
        // The extras are the coefficients of s A' and s B'. Integrating from degree p - 1 on divides by at least p.
        bounds.dropped = dropped(series_.at(term.by_a), series_.extra(c));
        if (term.by_b >= 0) bounds.dropped += dropped(series_.at(term.by_b), series_.extra(c) + series_.length());
        bounds.dropped /= double(order_);
    }

    // Capitals are the polynomials of the operands a and b, and of the term c.
    Vector<W> tail(int c) const {
        const Term& term = program_.terms[c];
        const Bounds &a = terms_[term.a], &b = terms_[term.b], &own = terms_[c];
        const Ball<W>* extra = ranges_.extra(c);
        switch (term.rule) {
        case Rule::NEG: return a.tail;
        case Rule::ADD:
        case Rule::SUB: return a.tail + b.tail;
        case Rule::WEIGHTED: return extra[0].magnitude() * a.tail + extra[1].magnitude() * b.tail;
        case Rule::DIV:  // b (c - C) = (a - A) - (B C - A) - (b - B) C
            return extra[0].magnitude() * (a.tail + own.dropped + b.tail * own.size);
        case Rule::SQRT: {  // (c + C) (c - C) = (a - A) - (C C - A), and c + C >= c if C >= 0
            const Ball<W>& start = series_.at(c)[0];
            const Vector<W> bound = 2 * extra[0].magnitude() * (a.tail + own.dropped);
            return own.change + start.rad <= start.mid ? bound : splat<W>(infinity);
        }
        case Rule::CHAIN:
            return own.dropped + chained(term.a, term.by_a) + (term.by_b >= 0 ? chained(term.b, term.by_b) : Vector<W>());
        default:  // a b - A B = (a - A) b + A (b - B)
            return own.dropped + a.tail * (b.size + b.tail) + a.size * b.tail;
        }
    }

    // With the partial derivative g, the integral of g a' - G A' is G (a - A) less the integral of G' (a - A), plus
    // that of (g - G) a'. Here |G'| <= (p - 1) change, and each integral of s^p divides by p + 1.
    Vector<W> chained(int operand, int partial) const {
        const Bounds& g = terms_[partial];
        const Vector<W> speed = ranges_.at(operand)[1].magnitude();
        return terms_[operand].tail * (g.size + g.change) + g.supposed * speed / double(order_ + 1);
    }

    const Values<W>&series_, &ranges_;
    const Program& program_;
    const int order_;
    std::vector<Bounds> terms_;
    std::vector<int> partials_;
};

// Enclosures of the Taylor coefficients of the solutions from W boxes, one in each lane.

template <int W> class Values : public Series<Ball<W>> {
    using Base = Series<Ball<W>>;

public:
    using Base::at, Base::extra, Base::moving, Base::program;

    // The lanes take their reals in turn from `count` boxes.
    Values(const Program& program, int length, const std::vector<Interval>* reals, int count) : Base(program, length) {
        for (int lane = 0; lane < W; ++lane) {
            (ends_[lane] = reals[lane % count]).resize(program.terms.size());
            steady_grade_[lane] = Grade::SMOOTH;
            for (int c = 0; c < int(program.terms.size()); ++c) {
                const Term& term = program.terms[c];
                if (term.op == Op::CONSTANT) ends_[lane][c] = program.constants[term.a];
                if (!term.moves) steady_grade_[lane] = std::max(steady_grade_[lane], begin(c, lane));
            }
        }
        for (const int c : moving())
            if (program.terms[c].rule == Rule::WEIGHTED) kinks_.push_back(c);
    }

    // Evaluates order zero in one lane. SMOOTH allows any order; KINKED means continuous in time and Lipschitz in the
    // rest, which allows the field and its slopes; DOUBTFUL allows nothing.
    Grade start(int lane, Interval times, const Interval* states) {
        for (std::size_t i = 0; i <= program.rates.size(); ++i)
            at(program.time + int(i))->set(lane, ends_[lane][program.time + i] = i ? states[i - 1] : times);
        Grade worst = steady_grade_[lane];
        for (const int c : moving()) worst = std::max(worst, begin(c, lane));
        return worst;
    }

    // Starts a lane from the box of another, which must hold its reals.
    void repeat(int lane, int other) {
        const auto copy = [=](int c) { ends_[lane][c] = ends_[other][c], at(c)->set(lane, (*at(c))[other]); };
        for (std::size_t i = 0; i <= program.rates.size(); ++i) copy(program.time + int(i));
        for (const int c : moving()) {
            copy(c);
            if (const Rule rule = program.terms[c].rule; rule == Rule::DIV || rule == Rule::SQRT)
                extra(c)->set(lane, (*extra(c))[other]);
        }
        follow(lane, other);
    }

    // Gives a lane the weights of another, which must hold it. Both then follow the same branch of each kink.
    void follow(int lane, int other) {
        for (const int c : kinks_)
            for (Ball<W>* weight : {extra(c), extra(c) + 1}) weight->set(lane, (*weight)[other]);
    }

    Interval rate(int i, int lane) const { return ends_[lane][program.rates[i]]; }

    // The branch that each moving abs, min and max follows, told by the weight of its first operand.
    std::vector<double> branches(int lane) const {
        std::vector<double> weights;
        for (const int c : kinks_) weights.push_back(extra(c)->mid[lane]);
        return weights;
    }

private:
    // Order zero uses endpoints, which stay tight on wide boxes.
    [[gnu::always_inline]] Grade begin(int c, int lane) {
        const Term& term = program.terms[c];
        Interval* ends = ends_[lane].data();
        if (term.rule == Rule::NONE) return at(c)->set(lane, ends[c]), Grade::SMOOTH;
        const Interval a = ends[term.a], b = ends[term.b];
        // Bounded operands need none of the care that `apply` takes.
        const bool is_plain = term.op <= Op::MUL && a.is_bounded() && b.is_bounded();
        ends[c] = !is_plain ? apply(term.op, a, b) : term.op == Op::MUL ? a * b : plus(a, term.op == Op::ADD ? b : -b);
        at(c)->set(lane, ends[c]);
        return term.rule <= Rule::SQR || term.rule == Rule::SCALE ? Grade::SMOOTH : prepare(c, lane, a, b, ends[c]);
    }

    // Sets what the recurrence of a term needs beside its operands, and grades the term.
    Grade prepare(int c, int lane, Interval a, Interval b, Interval value) {
        const Term& term = program.terms[c];
        if (term.rule == Rule::DIV) extra(c)->set(lane, Interval{1, 1} / b);
        if (term.rule == Rule::SQRT) extra(c)->set(lane, Interval{0.5, 0.5} / value);
        if (term.rule == Rule::WEIGHTED) {
            const Partials weights = partials(term.op, a, b, value);
            extra(c)[0].set(lane, weights.by_a);
            extra(c)[1].set(lane, is_binary(term.op) ? weights.by_b : Interval{0, 0});
        }
        const Grade own = grade(term.op, a, b);
        if (own == Grade::SMOOTH) return own;
        if (term.auxiliary) return Grade::KINKED;
        if (own == Grade::DOUBTFUL || (own == Grade::CONTINUOUS && term.varies)) return Grade::DOUBTFUL;
        return term.moves ? Grade::KINKED : Grade::SMOOTH;
    }

    std::vector<Interval> ends_[W];
    std::vector<int> kinks_;
    Grade steady_grade_[W];
};

// A single step runs two expansions side by side: one from the centre, and one from the whole set.
constexpr int CENTRE = 0, WHOLE = 1;
using Pair = Ball<2>;

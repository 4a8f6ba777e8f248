#include "flow/program.hpp"

#include <map>
#include <tuple>

namespace kernel {
namespace {

class Writer {
public:
    explicit Writer(Program& program) : program_(program), terms_(program.terms) {}

    int constant(Interval value) {
        program_.constants.push_back(value);
        terms_.push_back({Op::CONSTANT, Rule::NONE, int(program_.constants.size()) - 1, 0});
        return int(terms_.size()) - 1;
    }

    int write(Op op, int a, int b = -1) {
        if (b < 0) b = a;
        if (op == Op::POWN && terms_[a].moves) return power(a, std::int64_t(program_.constants[terms_[b].a].lo));
        if (op == Op::MUL && a == b) op = Op::SQR;
        if (op == Op::MUL && !terms_[b].moves) std::swap(a, b);
        const int next = int(terms_.size());
        // Sines and cosines call for each other, so each is written once.
        if (op == Op::SIN || op == Op::COS || op == Op::SINH || op == Op::COSH) {
            const auto [known, fresh] = waves_.emplace(std::pair{op, a}, next);
            if (!fresh) return known->second;
        }
        Term term{op, rule(op, a, b), a, b};
        term.moves = terms_[a].moves || terms_[b].moves;
        term.varies = terms_[a].varies || terms_[b].varies;
        terms_.push_back(term);
        return next;
    }

    // Writes the partial derivatives of term c.
    void differentiate(int c) {
        const auto op = terms_[c].op;
        const int a = terms_[c].a, b = terms_[c].b;
        if (one_ < 0) one_ = constant({1, 1});
        int by_a = c, by_b = -1;
        switch (op) {
        case Op::LOG: by_a = write(Op::DIV, one_, a); break;
        case Op::SIN: by_a = write(Op::COS, a); break;
        case Op::COS: by_a = write(Op::NEG, write(Op::SIN, a)); break;
        case Op::SINH: by_a = write(Op::COSH, a); break;
        case Op::COSH: by_a = write(Op::SINH, a); break;
        case Op::TAN: by_a = write(Op::ADD, one_, write(Op::SQR, c)); break;
        case Op::TANH: by_a = write(Op::SUB, one_, write(Op::SQR, c)); break;
        case Op::ATAN: by_a = write(Op::DIV, one_, write(Op::ADD, one_, write(Op::SQR, a))); break;
        case Op::ASIN:
        case Op::ACOS:
            by_a = write(Op::DIV, one_, write(Op::SQRT, write(Op::SUB, one_, write(Op::SQR, a))));
            if (op == Op::ACOS) by_a = write(Op::NEG, by_a);
            break;
        case Op::POW:
            by_a = write(Op::MUL, b, write(Op::DIV, c, a));
            if (terms_[b].moves || terms_[b].varies) by_b = write(Op::MUL, c, write(Op::LOG, a));
            break;
        case Op::ATAN2: {
            const int square = write(Op::SQR, a), radius = write(Op::ADD, square, write(Op::SQR, b));
            by_a = write(Op::DIV, b, radius);
            by_b = write(Op::NEG, write(Op::DIV, a, radius));
            break;
        }
        default: break;  // EXP is its own derivative
        }
        terms_[c].by_a = by_a;
        terms_[c].by_b = by_b;
    }

private:
    Rule rule(Op op, int a, int b) const {
        if (!terms_[a].moves && !terms_[b].moves) return Rule::WEIGHTED;
        switch (op) {
        case Op::ADD: return Rule::ADD;
        case Op::SUB: return Rule::SUB;
        case Op::NEG: return Rule::NEG;
        case Op::MUL: return terms_[a].moves ? Rule::MUL : Rule::SCALE;
        case Op::SQR: return Rule::SQR;
        case Op::DIV:
        case Op::QUOTIENT: return Rule::DIV;
        case Op::SQRT: return Rule::SQRT;
        case Op::ABS:
        case Op::MIN:
        case Op::MAX: return Rule::WEIGHTED;
        default: return Rule::CHAIN;
        }
    }

    int power(int a, std::int64_t exponent) {
        if (exponent == 0) return constant({1, 1});
        if (exponent < 0) return power(write(Op::DIV, constant({1, 1}), a), -exponent);
        if (exponent == 1) return a;
        return exponent % 2 ? write(Op::MUL, a, power(a, exponent - 1)) : write(Op::SQR, power(a, exponent / 2));
    }

    Program& program_;
    std::vector<Term>& terms_;
    std::map<std::pair<Op, int>, int> waves_;
    int one_ = -1;
};

}  // namespace

Program::Program(const Tape& field, const std::vector<int>& columns)
    : time(field.inputs - int(field.outputs.size()) - 1) {
    for (int i = 0; i < field.inputs; ++i) terms.push_back({Op::INPUT, Rule::NONE, i, i, -1, -1, i >= time, i > time});
    for (const int column : columns)
        if (column < time) terms[column].varies = true;

    Writer writer(*this);
    std::vector<int> term_of(field.code.size());
    for (std::size_t i = 0; i < field.code.size(); ++i) {
        const auto [op, a, b] = field.code[i];
        term_of[i] = op == Op::INPUT      ? a
                     : op == Op::CONSTANT ? writer.constant(field.constants[a])
                                          : writer.write(op, term_of[a], term_of[b]);
    }
    for (const int output : field.outputs) rates.push_back(term_of[output]);
    for (Term& term : terms) term.auxiliary = false;
    for (std::size_t c = 0; c < terms.size(); ++c)
        if (terms[c].rule == Rule::CHAIN) writer.differentiate(int(c));
}

}  // namespace kernel

// Many flowpipes in a row, each from a node of its own. Everything here needs upward rounding.
#pragma once

#include <vector>

#include "flow/flow.hpp"

namespace kernel {

// Pipe k runs from node k to node k + 1. Its forms have `shared` entries, the constant and the slopes by the reals,
// and then the slopes by the offsets s[k] of its own node. An *outer* form has the same shared entries, and then the
// slopes by s[0] and by s[count].
struct ChainShape {
    std::size_t count, states, shared;

    std::size_t own() const { return shared + states; }
    std::size_t outer() const { return shared + 2 * states; }
};

// `links[k]` holds the own forms of s[k + 1]. For any real matrices in them there are real outer forms in `rows` and
// in `nodes[k]` such that the links imply: the rows are zero, and s[k] is nodes[k], for k from 0 to count. Their slopes
// depend on the slopes of the links alone. If a pivot may be zero, all of them are left unbounded.
void condense(const ChainShape& shape, const Interval* links, Interval* rows, Interval* nodes);

struct Chain {
    // On those of the times that the pipes cover: the states for the offsets of the reals and of nodes 0 to count - 1,
    // linked or not, and their outer forms where the links hold. A time at a node belongs to the pipe that starts there.
    void enclose(Interval times, const Interval* offsets, Interval* states, Interval* forms) const;

    ChainShape shape;
    std::vector<const Flowpipe*> pipes;
    const double* times;    // of the nodes, strictly monotone
    const Interval* nodes;  // as `condense` gives them
};

}  // namespace kernel

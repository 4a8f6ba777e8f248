// Chains of flowpipes.
#include "shooting/chain.hpp"

#include <nanobind/stl/pair.h>

#include "bindings/arrays.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

using Pair = std::pair<NewArray<double>, NewArray<double>>;

Pair condense_links(const Boxes& links) {
    const Rounding rounding;
    const Interval* in = intervals(links, {any, any, any});
    const std::size_t count = links.shape(0), states = links.shape(1);
    require(count > 0 && states > 0 && links.shape(2) > states, "a link needs a constant, and a slope for each state");
    for (std::size_t i = 0; i < links.size() / 2; ++i) require(!in[i].is_empty(), "a link is empty");
    const ChainShape shape{count, states, links.shape(2) - states};
    auto rows = allocate<double>({states, shape.outer(), 2}), nodes = allocate<double>({count + 1, states, shape.outer(), 2});
    {
        const nb::gil_scoped_release released;
        condense(shape, in, intervals(rows), intervals(nodes));
    }
    return {rows, nodes};
}

// The tuple keeps the pipes alive, and cannot change.
Chain chain_of(const nb::tuple& pipes, const Array<const double>& times, const Boxes& nodes) {
    const std::size_t count = pipes.size();
    require(count > 0 && times.ndim() == 1 && times.size() == count + 1, "a chain needs pipes, and a time for each node");
    const double* at = times.data();
    std::vector<const Flowpipe*> members;
    for (std::size_t k = 0; k < count; ++k) {
        require(nb::isinstance<Flowpipe>(pipes[k]), "a chain is made of flowpipes");
        members.push_back(&nb::cast<const Flowpipe&>(pipes[k]));
        require(members[k]->states == members[0]->states && members[k]->width == members[0]->width, "the pipes differ in shape");
        require(at[0] < at[1] ? at[k] < at[k + 1] : at[k] > at[k + 1], "the times of a chain are out of order");
    }
    const std::size_t states = members[0]->states;
    require(members[0]->width > states, "the pipes of a chain need a slope for each state");
    const ChainShape shape{count, states, members[0]->width - states};
    return {shape, std::move(members), at, intervals(nodes, {count + 1, states, shape.outer()})};
}

Pair enclose_chain(const nb::tuple& pipes, const Array<const double>& node_times, const Boxes& nodes, const Boxes& times,
                   const Boxes& offsets) {
    const Rounding rounding;
    const Chain chain = chain_of(pipes, node_times, nodes);
    const ChainShape& shape = chain.shape;
    const Interval *in = intervals(times, {any}), *s = intervals(offsets, {shape.shared - 1 + shape.count * shape.states});
    auto states = allocate<double>({times.shape(0), shape.states, 2});
    auto forms = allocate<double>({times.shape(0), shape.states, shape.outer(), 2});
    {
        const nb::gil_scoped_release released;
        for (std::size_t b = 0; b < times.shape(0); ++b)
            chain.enclose(in[b], s, intervals(states) + b * shape.states, intervals(forms) + b * shape.states * shape.outer());
    }
    return {states, forms};
}

}  // namespace

void bind_chain(nb::module_& module) {
    module.def("condense", condense_links, "links"_a);
    module.def("enclose_chain", enclose_chain, "pipes"_a, "node_times"_a, "nodes"_a, "times"_a, "offsets"_a);
}

}  // namespace kernel

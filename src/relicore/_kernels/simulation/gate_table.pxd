# A monotone structure as the simulators read it: a flat table of k-out-of-n gates.
#
# The components are nodes 0 to `components` - 1, and gate g is node `components` + g. Every gate
# comes after its inputs. The simulators read gates and not a decision diagram, because an event
# touches only the gates above one component, where a diagram would be walked from its root.

from libc.stdint cimport int32_t

cdef struct GateTable:
    Py_ssize_t components, gates
    const int32_t* fatal_counts    # for each gate, how many failed inputs bring it down
    const int32_t* input_offsets   # gate g reads inputs[input_offsets[g]:input_offsets[g + 1]]
    const int32_t* inputs
    const int32_t* reader_offsets  # likewise, node n is read by some of the gates in `readers`
    const int32_t* readers


cdef inline GateTable gate_table(flat) except *:
    """Point to the arrays of a `FlatGates`, which the caller must keep alive."""
    return GateTable(
        flat.components, len(flat.fatal_counts), _start_of(flat.fatal_counts),
        _start_of(flat.input_offsets), _start_of(flat.inputs),
        _start_of(flat.reader_offsets), _start_of(flat.readers),
    )


cdef inline const int32_t* _start_of(const int32_t[::1] numbers) noexcept:
    return &numbers[0] if numbers.shape[0] else NULL

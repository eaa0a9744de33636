"""Dynamic programming on a grid, which picks the right one among the locally best sequences.

Let w be the detection probability, and S the chance that a cycle is still going. An inspection at t
takes it to S' = (1 - w)*S + w*R(t), and adds (S - S')*t + ratio*S' to the cost. So the state is S
alone, even with missed failures. The states are solved from S = 0 upward, each by trying the times
of a grid that has several points between one inspection and the next. The sequence is then read off
from S = 1 downward.

The cost to go is concave in S, since any fixed sequence gives a straight line. Hence a larger S
never inspects later, which confines each search to about one gap, and the lines of the states
beside S' give a cost that some real sequence has.
"""

cimport cython
from libc.math cimport INFINITY, ceil, exp, log, log1p, sqrt
from libc.stdlib cimport free

from relicore._kernels.common.double_list cimport last, push
from relicore._kernels.common.memory cimport resized
from relicore._kernels.common.polynomials cimport polynomial
from relicore._kernels.lifetimes.survival_table cimport Panel, give_up, survival_in

cdef enum:
    PIECES = 4  # of a panel, in each of which the hazard is taken to be constant
    MAX_GAPS = 500_000  # between inspections, which bounds the memory and the work

# Cutting a life short moves an earlier time by about the ratio of their survivals.
cdef double LAST_SURVIVAL = 1e-20
cdef double MOST_LEFT_OUT = 1e-11  # the survival at which a very long sequence may be cut short
cdef double FAR_TAIL = 1e-5  # a survival below which the grid is coarse
cdef double NOTABLE = 1e-6   # the share of the survivors that must fail in a panel for it to count

# The times in each gap. A state tries about one gap of them, so the work goes as their square, and
# is kept near GRID_WORK.
cdef double FEWEST_PER_GAP = 4, MOST_PER_GAP = 24, GRID_WORK = 1e7

# The most by which log(S) may differ between neighbouring states, and the same in the far tail.
cdef double STATE_SPACING = 0.02, FAR_SPACING = 0.5


@cython.final
cdef class SequenceGrid:
    def __init__(self, SurvivalTable table):
        self.table = table

    def __dealloc__(self):
        free(self.times.data)
        free(self.survivals.data)
        free(self.states)

    cdef int plan(
        self, BatchSolver owner, double ratio, double detection, Doubles* out
    ) except -1 nogil:
        """Put the cheapest sequence on the grid in `out`, charging the work to `owner`.

        The sequence ends at `end`, where inspections are repeated until the failure is found.
        """
        self.ratio, self.detection = ratio, detection
        cdef double gaps = self.choose_end(), going = 1
        self.lay_times(min(max(sqrt(GRID_WORK * detection / gaps), FEWEST_PER_GAP), MOST_PER_GAP))
        cdef Py_ssize_t j, known, earliest = 0
        cdef State state
        self.count = 0
        self.add_state(owner, 0)
        for j in range(self.times.size - 2, -2, -1):
            self.add_state(owner, self.survivals.data[j] if j >= 0 else 1)
        out.size = 0
        while earliest < self.times.size - 1 or out.size == 0:
            known = self.state_below(going, self.count)
            state.going = going
            owner.spend(self.decide(&state, self.states[known].choice, self.count))
            earliest = max(state.choice, earliest)
            push(out, self.times.data[earliest])
            going = (1 - detection) * going + detection * self.survivals.data[earliest]
            if out.size > 4 * MAX_GAPS:
                give_up("the best sequence has too many inspections to list")
        return 0

    cdef double gaps_in(self, Py_ssize_t p, int piece) noexcept nogil:
        """Estimate how many inspections fall in a piece of a panel, by the square-root rule."""
        cdef const Panel* panel = &self.table.panels[p]
        cdef double w = self.detection, width = panel.width / PIECES
        cdef double before = panel.survival - polynomial(panel.mass, <double>piece / PIECES)
        cdef double after = panel.survival - polynomial(panel.mass, (piece + 1.0) / PIECES)
        if not before > after > 0:
            return 0
        cdef double gain = log(before / after)
        return max(sqrt(gain * width / self.ratio * (1 / w - 0.5)), gain / -log1p(-w))

    cdef double choose_end(self) except -1 nogil:
        """Set the last time of the grid, and return about how many inspections come before it."""
        cdef const Panel* panels = self.table.panels
        cdef double gaps = 1
        cdef Py_ssize_t p = 0
        cdef int piece
        while panels[p].survival > LAST_SURVIVAL and gaps < MAX_GAPS:
            for piece in range(PIECES):
                gaps += self.gaps_in(p, piece)
            p += 1
        self.end, self.left_out = panels[p].low, panels[p].survival
        if self.left_out > MOST_LEFT_OUT or gaps > 3 * MAX_GAPS:
            give_up(
                "the best sequence has more than 500,000 inspections; periodic and constant_risk "
                "have no such limit"
            )
        return gaps

    cdef int lay_times(self, double per_gap) except -1 nogil:
        """Lay the grid, with this many times in each expected gap, and one at each corner."""
        cdef const Panel* panel
        cdef double due = 0, wanted, width, start, mass
        cdef Py_ssize_t p = 0
        cdef int piece
        self.times.size = self.survivals.size = 0
        while self.table.panels[p].low < self.end:
            panel = &self.table.panels[p]
            width, mass = panel.width / PIECES, polynomial(panel.mass, 1)
            if panel.corner and panel.failed > 0:
                self.add_time(p, panel.low)
            for piece in range(PIECES):
                start = panel.low + piece * width
                wanted = self.gaps_in(p, piece)
                wanted *= per_gap if panel.survival > FAR_TAIL else FEWEST_PER_GAP
                if mass > NOTABLE * panel.survival:  # so that a long gap can still end in a peak
                    wanted = max(wanted, 2.0)
                while due < wanted:
                    self.add_time(p, start + width * (due / wanted))
                    due += 1
                due -= wanted
            p += 1
        push(&self.times, self.end)
        return push(&self.survivals, 0)

    cdef int add_time(self, Py_ssize_t p, double t) except -1 nogil:
        cdef double survival = survival_in(&self.table.panels[p], t)
        if 0 < survival < (last(&self.survivals) if self.times.size else 1) and t < self.end:
            push(&self.times, t)
            push(&self.survivals, survival)
        return 0

    cdef int add_state(self, BatchSolver owner, double going) except -1 nogil:
        """Solve the next state.

        After a miss S can lie anywhere, so further states are put in across any large fall in R.
        """
        cdef double w = self.detection, lowest = 0, steps = 1, spacing
        cdef State* state
        if self.count and w < 1:
            lowest = max(self.states[self.count - 1].going, min(going, LAST_SURVIVAL))
            spacing = min(w / 8, FAR_SPACING if going < FAR_TAIL else STATE_SPACING)
            steps = max(ceil(log(going / lowest) / spacing), 1)
        while steps:
            steps -= 1
            if self.count == self.room:
                self.states = <State*>resized(self.states, 2 * self.room + 1024, sizeof(State))
                self.room = 2 * self.room + 1024
            state = &self.states[self.count]
            state[0] = State(going, 0, self.end + self.ratio * (1 / w - 1), self.times.size - 1)
            if steps:
                lowest = state.going = lowest * exp(log(going / lowest) / (steps + 1))
            if self.count:
                owner.spend(20 + self.decide(state, (state - 1).choice, self.count))
            self.count += 1
        return 0

    cdef Py_ssize_t decide(self, State* state, Py_ssize_t latest, Py_ssize_t known) noexcept nogil:
        """Choose a state's next inspection, from the first `known` states. Return the times tried.

        `latest` is the choice of a state with a smaller S, so the search runs backward from there.
        """
        cdef const double* times = self.times.data
        cdef const double* survivals = self.survivals.data
        cdef double w = self.detection, going = state.going, after, cost, other
        cdef Py_ssize_t first = min(latest + 2, self.times.size - 1), j = first
        cdef const State* below = self.states + self.state_below(
            (1 - w) * going + w * survivals[j], known
        )
        cdef const State* top = self.states + known - 1
        cdef const State* line
        state.cost = INFINITY
        while j >= 0 and (survivals[j] < going or j == first):
            after = (1 - w) * going + w * survivals[j]
            while below < top and below[1].going <= after:
                below += 1
            line, cost = below, below.cost + below.slope * (after - below.going)
            if below < top and after > below.going:
                other = below[1].cost + below[1].slope * (after - below[1].going)
                if other < cost:
                    line, cost = below + 1, other
            cost += (going - after) * times[j] + self.ratio * after
            if cost <= state.cost:
                state.cost, state.choice = cost, j
                state.slope = w * times[j] + (1 - w) * (self.ratio + line.slope)
            j -= 1
        return first - j

    cdef Py_ssize_t state_below(self, double going, Py_ssize_t known) noexcept nogil:
        """Return the last of the known states whose S is not above this one."""
        cdef Py_ssize_t low = 0, high = known, middle
        while high - low > 1:
            middle = (low + high) // 2
            if self.states[middle].going <= going:
                low = middle
            else:
                high = middle
        return low

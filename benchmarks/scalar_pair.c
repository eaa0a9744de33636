/* The baseline: two Weibull components in parallel under Kijima II repair, simulated the way one
 * would write it by hand. One history at a time, libm, and the same generator as relicore. */

#include <math.h>
#include <stdint.h>

typedef struct {
    double scale, shape, repair_rate, q;
} Component;

typedef struct {
    double downtime, downtime_squares, failures;
    double component_failures[2], component_downtime[2], caused[2];
} Totals;

static uint64_t state[4] = {0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 1};

static double exposure(void) {
    uint64_t output = state[0] + state[3], shifted = state[1] << 17;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = state[3] << 45 | state[3] >> 19;
    return -log(((int64_t)(output >> 12) + 0.5) * 0x1p-52);
}

static double running_time(const Component *c, double age) {
    return c->scale * pow(pow(age / c->scale, c->shape) + exposure(), 1 / c->shape) - age;
}

static void history(const Component *pair, const double *times, int count, int64_t *down_at,
                    int64_t *failed_by, Totals *totals) {
    double horizon = times[count - 1], age[2], due[2], now = 0, downtime = 0;
    int down[2] = {0, 0}, next_time = 0, failures = 0;
    for (int i = 0; i < 2; i++)
        age[i] = due[i] = running_time(&pair[i], 0);
    for (;;) {
        int i = due[1] < due[0], system_down = down[0] && down[1];
        for (; next_time < count && times[next_time] < due[i]; next_time++) {
            down_at[next_time] += system_down;
            failed_by[next_time] += failures > 0;
        }
        if (system_down)
            downtime += fmin(due[i], horizon) - now;
        if (due[i] > horizon)
            break;
        now = due[i];
        down[i] = !down[i];
        if (down[i]) {
            due[i] += exposure() / pair[i].repair_rate;
            totals->component_failures[i] += 1;
            totals->component_downtime[i] += fmin(due[i], horizon) - now;
            totals->caused[i] += down[1 - i];
            failures += down[1 - i];
        } else {
            double running = running_time(&pair[i], age[i] *= pair[i].q);
            age[i] += running;
            due[i] += running;
        }
    }
    totals->downtime += downtime;
    totals->downtime_squares += downtime * downtime;
    totals->failures += failures;
}

void simulate(const Component *pair, const double *times, int count, int histories,
              int64_t *down_at, int64_t *failed_by, Totals *totals) {
    for (int i = 0; i < histories; i++)
        history(pair, times, count, down_at, failed_by, totals);
}

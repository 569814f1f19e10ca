/* Single-purpose, single-thread loops for two bundled models: what a careful
 * programmer gets with no framework, no repeatable neighbour order and no digest.
 *
 *   cc -O3 -march=native loops.c -o loops -lm
 *   ./loops flocking BIRDS WIDTH RADIUS STEPS               (parallel update)
 *   ./loops schelling AGENTS SIZE RADIUS THRESHOLD STEPS    (shuffled sequential update)
 *
 * Prints "MODEL updates=N seconds=S check=C". The time covers stepping only. The check
 * is the mean number of neighbours (flocking) or the number of moves (schelling). */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static uint64_t random_state = 1;

static uint64_t random_bits(void) {
    uint64_t z = random_state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}
static double uniform(void) { return (double)(random_bits() >> 11) * 0x1p-53; }
static int below(int n) { return (int)((random_bits() >> 32) * (uint64_t)n >> 32); }

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

static void *zeroed(size_t count, size_t size) {
    void *memory = calloc(count, size);
    if (!memory) abort();
    return memory;
}

typedef struct { double x, y, vx, vy; } bird;

static double wrap(double v, double width) { return v < 0 ? v + width : v >= width ? v - width : v; }
static int cell_along(double v, double width, int cells) { return (int)fmin(v * cells / width, cells - 1); }

static void sort_by_cell(const bird *birds, bird *sorted, int count, int *start, double width, int cells) {
    memset(start, 0, ((size_t)cells * cells + 2) * sizeof *start);
    for (int i = 0; i < count; i++)
        start[cell_along(birds[i].y, width, cells) * cells + cell_along(birds[i].x, width, cells) + 2]++;
    for (int c = 0; c < cells * cells; c++) start[c + 2] += start[c + 1];
    for (int i = 0; i < count; i++)
        sorted[start[cell_along(birds[i].y, width, cells) * cells + cell_along(birds[i].x, width, cells) + 1]++] = birds[i];
}

/* Needs at least three cells a side. Adds the number of neighbours to *seen. */
static bird steer(const bird *all, int self, const int *start, double width, int cells, double radius, long *seen) {
    bird me = all[self];
    int cx = cell_along(me.x, width, cells), cy = cell_along(me.y, width, cells), near = 0;
    double ax = 0, ay = 0;
    for (int row = cy - 1; row <= cy + 1; row++)
        for (int column = cx - 1; column <= cx + 1; column++) {
            int across = column < 0 ? -1 : column == cells, down = row < 0 ? -1 : row == cells;
            int cell = (row - down * cells) * cells + column - across * cells;
            double ox = across * width - me.x, oy = down * width - me.y;
            for (int j = start[cell]; j < start[cell + 1]; j++) {
                double hx = all[j].x + ox, hy = all[j].y + oy, square = hx * hx + hy * hy;
                int inside = (square <= radius * radius) & (j != self);
                double pull = 0.03 - 0.015 * (square < 1);
                ax += inside * (pull * hx + 0.05 * all[j].vx);
                ay += inside * (pull * hy + 0.05 * all[j].vy);
                near += inside;
            }
        }
    *seen += near;
    double vx = me.vx + ax / fmax(near, 1), vy = me.vy + ay / fmax(near, 1), speed = sqrt(vx * vx + vy * vy);
    return (bird){wrap(me.x + vx / speed, width), wrap(me.y + vy / speed, width), vx / speed, vy / speed};
}

static void flocking(int count, double width, double radius, int steps) {
    int cells = (int)(width / radius);
    bird *birds = zeroed(count, sizeof *birds), *sorted = zeroed(count, sizeof *sorted);
    int *start = zeroed((size_t)cells * cells + 2, sizeof *start);
    for (int i = 0; i < count; i++)
        sorted[i] = birds[i] = (bird){uniform() * width, uniform() * width, 2 * uniform() - 1, 2 * uniform() - 1};
    long seen = 0, updates = (long)count * steps;
    double began = now();
    for (int step = 0; step < steps; step++) {
        sort_by_cell(birds, sorted, count, start, width, cells);
        for (int i = 0; i < count; i++) birds[i] = steer(sorted, i, start, width, cells, radius, &seen);
    }
    printf("flocking updates=%ld seconds=%.6f check=%.2f\n", updates, now() - began, (double)seen / (double)updates);
}

static void shuffle(int *values, int count) {
    for (int i = count - 1; i > 0; i--) {
        int j = below(i + 1), value = values[i];
        values[i] = values[j];
        values[j] = value;
    }
}

static void schelling(int count, int size, int radius, int threshold, int steps) {
    int stride = size + 2 * radius, vacant = size * size - count;
    uint8_t *group = zeroed((size_t)stride * stride, 1);
    int *places = zeroed((size_t)size * size, sizeof *places), *empty = places + count;
    for (int i = 0; i < size * size; i++) places[i] = (i / size + radius) * stride + i % size + radius;
    shuffle(places, size * size);
    for (int i = 0; i < count; i++) group[places[i]] = (uint8_t)(1 + i % 2);
    long moves = 0;
    double began = now();
    for (int step = 0; step < steps; step++) {
        shuffle(places, count);
        for (int i = 0; i < count; i++) {
            int here = places[i], alike = -1;
            for (int dy = -radius; dy <= radius; dy++)
                for (int dx = -radius; dx <= radius; dx++) alike += group[here + dy * stride + dx] == group[here];
            if (alike >= threshold) continue;
            int *there = &empty[below(vacant)];
            group[*there] = group[here];
            group[here] = 0;
            places[i] = *there;
            *there = here;
            moves++;
        }
    }
    printf("schelling updates=%ld seconds=%.6f check=%ld\n", (long)count * steps, now() - began, moves);
}

int main(int argc, char **argv) {
    if (argc == 6 && !strcmp(argv[1], "flocking"))
        flocking(atoi(argv[2]), atof(argv[3]), atof(argv[4]), atoi(argv[5]));
    else if (argc == 7 && !strcmp(argv[1], "schelling"))
        schelling(atoi(argv[2]), atoi(argv[3]), atoi(argv[4]), atoi(argv[5]), atoi(argv[6]));
    else
        return fputs("usage: see the top of loops.c\n", stderr), 2;
    return 0;
}

/* Collectives. In a small team everybody mails everybody, which takes one hop. A large team uses a tree, so
 * that the mail grows with the members and with the pairs that have something to say, not with all pairs. */
#include "coordinator/parcel.h"

enum { SMALL_TEAM = 4, BRANCHES = 4 };

/* A member's subtree is the ranks from its own to before `end`. */
typedef struct {
    int parent, end;
} branch;

static int child_start(int rank, int end, int child) {
    return rank + 1 + (end - rank - 1) * child / BRANCHES;
}

static branch branch_of(const team *all) {
    branch place = {-1, all->size};
    for (int rank = 0; rank != all->rank;) {
        int child = 0;
        while (child_start(rank, place.end, child + 1) <= all->rank)
            child++;
        int next = child_start(rank, place.end, child);
        place = (branch){rank, child_start(rank, place.end, child + 1)};
        rank = next;
    }
    return place;
}

static bool garbled(team *all) {
    return fault_set(all->error, FAULT_RUN, "the nodes of the run are out of step");
}

static bool exchange_with_all(team *all, buffer *out, buffer *in, void *data, size_t size, team_merge merge) {
    buffer spare = {0}, aligned = {0};
    bool sound = true;
    for (int rank = 0; rank < all->size && sound; rank++) {
        buffer *bytes = out ? &out[rank] : &spare;
        if (rank == all->rank)
            continue;
        buffer_add(bytes, data, size);
        sound = parcel_send(all, rank, PARCEL_DATA, bytes);
    }
    for (int rank = 0; rank < all->size && sound; rank++) {
        buffer *bytes = in ? &in[rank] : &spare;
        if (rank == all->rank)
            continue;
        sound = parcel_await(all, rank, PARCEL_DATA, bytes) >= 0 && (bytes->size >= size || garbled(all));
        if (!sound || !size)
            continue;
        bytes->size -= size;
        aligned.size = 0;
        sound = buffer_add(&aligned, bytes->data + bytes->size, size) || fault_out_of_memory(all->error);
        if (sound)
            merge(data, aligned.data, size);
    }
    buffer_free(&spare);
    buffer_free(&aligned);
    return sound;
}

/* `upward` is the data, then the rank that each parcel was sent to. Children's are folded in. */
static bool gather(team *all, branch place, buffer *upward, size_t size, team_merge merge) {
    buffer got = {0};
    bool sound = !upward->failed || fault_out_of_memory(all->error);
    for (int child = 0; child < BRANCHES && sound; child++) {
        int rank = child_start(all->rank, place.end, child);
        if (rank == child_start(all->rank, place.end, child + 1))
            continue;
        sound = parcel_await(all, rank, PARCEL_UP, &got) >= 0 && (got.size >= size || garbled(all));
        if (sound && size)
            merge(upward->data, got.data, size);
        if (sound)
            buffer_add(upward, got.data + size, got.size - size);
    }
    buffer_free(&got);
    return sound;
}

/* Leaves the result in `data`, and in `due` how many parcels each member of this subtree is to get. */
static bool turn_round(team *all, branch place, buffer *upward, void *data, size_t size, uint8_t *due) {
    if (place.parent < 0) {
        for (size_t i = size; i < upward->size; i++)
            due[(uint8_t)upward->data[i]]++;
    } else {
        size_t members = (size_t)(place.end - all->rank);
        if (!parcel_send(all, place.parent, PARCEL_UP, upward) ||
            parcel_await(all, place.parent, PARCEL_DOWN, upward) < 0)
            return false;
        if (upward->size != size + members)
            return garbled(all);
        memcpy(due + all->rank, upward->data + size, members);
    }
    if (size)
        memcpy(data, upward->data, size);
    return !upward->failed || fault_out_of_memory(all->error);
}

static bool exchange_by_tree(team *all, buffer *out, buffer *in, void *data, size_t size, team_merge merge) {
    _Static_assert(MAX_NODES <= 256, "ranks and counts travel as bytes");
    branch place = branch_of(all);
    uint8_t due[MAX_NODES] = {0};
    buffer bytes = {0};
    buffer_add(&bytes, data, size);
    for (int rank = 0; out && rank < all->size; rank++)
        if (rank != all->rank && (out[rank].size || out[rank].failed) &&
            parcel_send(all, rank, PARCEL_DATA, &out[rank]))
            BUFFER_PUSH(uint8_t, &bytes, (uint8_t)rank);
    bool sound = gather(all, place, &bytes, size, merge) && turn_round(all, place, &bytes, data, size, due);
    for (int child = 0; child < BRANCHES && sound; child++) {
        int first = child_start(all->rank, place.end, child),
            end = child_start(all->rank, place.end, child + 1);
        bytes.size = 0;
        buffer_add(&bytes, data, size);
        buffer_add(&bytes, due + first, (size_t)(end - first));
        sound = first == end || parcel_send(all, first, PARCEL_DOWN, &bytes);
    }
    for (int left = due[all->rank]; left > 0 && sound && in; left--) {
        int from = parcel_await(all, ANY_RANK, PARCEL_DATA, &bytes);
        sound = from >= 0;
        if (sound) {
            buffer emptied = in[from];
            in[from] = bytes;
            bytes = emptied;
        }
    }
    buffer_free(&bytes);
    return sound;
}

bool team_exchange(team *all, buffer *out, buffer *in, void *data, size_t size, team_merge merge) {
    for (int rank = 0; in && rank < all->size; rank++)
        in[rank].size = 0;
    if (in) {
        buffer own = out[all->rank];
        out[all->rank] = in[all->rank];
        in[all->rank] = own;
        if (own.failed)
            fault_out_of_memory(all->error);
    }
    if (all->size == 1 || all->error->kind)
        return !all->error->kind;
    all->round++;
    all->figures.rounds++;
    return (all->size <= SMALL_TEAM ? exchange_with_all : exchange_by_tree)(all, out, in, data, size,
                                                                            merge) &&
           !all->error->kind;
}

bool team_reduce(team *all, void *data, size_t size, team_merge merge) {
    return team_exchange(all, NULL, NULL, data, size, merge);
}

void team_merge_sums(void *into, const void *from, size_t size) {
    for (size_t i = 0; i < size / sizeof(uint64_t); i++)
        ((uint64_t *)into)[i] += ((const uint64_t *)from)[i];
}

void team_merge_bits(void *into, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++)
        ((unsigned char *)into)[i] |= ((const unsigned char *)from)[i];
}

static void merge_maxima(void *into, const void *from, size_t size) {
    int64_t *most = into;
    const int64_t *other = from;
    for (size_t i = 0; i < size / sizeof *most; i++)
        most[i] = other[i] > most[i] ? other[i] : most[i];
}

bool team_sum(team *all, int64_t *values, size_t count) {
    return team_reduce(all, values, count * sizeof *values, team_merge_sums);
}
bool team_max(team *all, int64_t *values, size_t count) {
    return team_reduce(all, values, count * sizeof *values, merge_maxima);
}

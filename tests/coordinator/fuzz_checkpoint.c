/* A libFuzzer target for the checkpoint reader. It mends the checksums, so that changes get past them, and
 * reads the pieces as those of tests/compatibility/harbour.c. It starts from the checkpoint beside that
 * model.
 */
#include "coordinator/checkpoints/checkpoint.h"
#include "coordinator/checkpoints/format.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void mend_sums(buffer *file) {
    block head = {0};
    for (size_t at = sizeof(file_head); at + sizeof head <= file->size; at += sizeof head + head.size) {
        uint64_t sum_before = head.sum;
        memcpy(&head, file->data + at, sizeof head);
        if (head.size > file->size - at - sizeof head)
            return;
        head.sum = block_sum(&head, file->data + at + sizeof head, sum_before);
        memcpy(file->data + at, &head, sizeof head);
    }
}

static void read_agents(const schema *rules, const piece *one) {
    agent_record agent;
    buffer copy = {0};
    for (size_t offset = 0; one->kind == PIECE_AGENTS && piece_next_agent(rules, one, &offset, &agent);) {
        buffer_add(&copy, agent.state, rules->types[agent.type].size);
        buffer_add(&copy, agent.links, agent.link_count * sizeof *agent.links);
        buffer_add(&copy, agent.watches, agent.watch_count * sizeof *agent.watches);
        buffer_add(&copy, agent.inbox, agent.inbox_size);
    }
    buffer_free(&copy);
}

static void read_pieces(checkpoint *saved) {
    fault error = {0};
    schema *rules = schema_new(&hy_this_model, NULL, saved->seed, &saved->origin, &error);
    piece_source source;
    buffer bytes = {0};
    if (rules && checkpoint_source(saved, rules, &source, &error))
        while (source.next(source.context, NULL, &bytes, &error) && bytes.size)
            read_agents(rules, BUFFER_ITEMS(piece, &bytes));
    buffer_free(&bytes);
    schema_free(rules);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    buffer bytes = {0};
    int file = memfd_create("checkpoint", 0);
    if (file < 0 || !buffer_add(&bytes, data, size))
        abort();
    mend_sums(&bytes);
    if (write(file, bytes.data, size) != (ssize_t)size)
        abort();
    char path[40];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    fault error = {0};
    checkpoint *saved = checkpoint_open(path, &error);
    if (saved)
        read_pieces(saved);
    else if (!error.kind)
        abort();
    checkpoint_close(saved);
    close(file);
    buffer_free(&bytes);
    return 0;
}

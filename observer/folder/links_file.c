#include "observer/folder/links_file.h"

#include "observer/folder/output.h"
#include "observer/number.h"

#include <stdlib.h>

bool links_file_add(links_file *network, const schema *rules, const agent_record *agent, fault *error) {
    BUFFER_PUSH(hy_id, &network->living, agent->id);
    for (size_t i = 0; i < agent->link_count; i++)
        if (rules->directed || agent->links[i].to > agent->id)
            BUFFER_PUSH(input_link, &network->links, {agent->id, agent->links[i].to, agent->links[i].weight});
    return !(network->living.failed || network->links.failed) || fault_out_of_memory(error);
}

static int by_id(const void *one, const void *other) {
    return (*(const hy_id *)one > *(const hy_id *)other) - (*(const hy_id *)one < *(const hy_id *)other);
}

static bool is_alive(const links_file *network, hy_id id) {
    return bsearch(&id, network->living.data, BUFFER_COUNT(hy_id, &network->living), sizeof id, by_id);
}

static void print_link(buffer *lines, input_link link, bool weighted) {
    char line[3 * (NUMBER_TEXT + 1)], *text = print_signed(line, link.from);
    *text++ = ',';
    text = print_signed(text, link.to);
    if (weighted) {
        *text++ = ',';
        text = print_double(text, link.weight);
    }
    *text++ = '\n';
    buffer_add(lines, line, (size_t)(text - line));
}

bool links_file_save(const links_file *network, const char *folder, const schema *rules, fault *error) {
    output file = {0};
    bool sound = output_open(&file, folder, "final-links.csv", OUTPUT_WHOLE, error);
    buffer_printf(&file.pending, "source,target%s\n", rules->weighted ? ",weight" : "");
    for (size_t i = 0; sound && i < BUFFER_COUNT(input_link, &network->links); i++) {
        input_link link = BUFFER_ITEMS(input_link, &network->links)[i];
        if (is_alive(network, link.to))
            print_link(&file.pending, link, rules->weighted);
        sound = output_drain(&file, error);
    }
    sound = sound && output_close(&file, error);
    output_abandon(&file);
    return sound;
}

void links_file_free(links_file *network) {
    buffer_free(&network->living);
    buffer_free(&network->links);
}

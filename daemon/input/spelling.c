#include "daemon/input/spelling.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

enum { LONGEST_NAME = 64 };

static int least(int a, int b) { return a < b ? a : b; }
static bool alike(char a, char b) { return tolower((unsigned char)a) == tolower((unsigned char)b); }

/* Insertions, deletions, substitutions and swaps of neighbours. */
static int edits_between(const char *a, int a_length, const char *b, int b_length) {
    int edits[LONGEST_NAME + 1][LONGEST_NAME + 1];
    for (int i = 0; i <= a_length; i++)
        for (int j = 0; j <= b_length; j++) {
            int best = i + j;
            if (i && j)
                best = least(least(edits[i - 1][j], edits[i][j - 1]) + 1,
                             edits[i - 1][j - 1] + !alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                best = least(best, edits[i - 2][j - 2] + 1);
            edits[i][j] = best;
        }
    return edits[a_length][b_length];
}

void guess_consider(guess *nearest, const char *known) {
    int typed_length = (int)strnlen(nearest->typed, LONGEST_NAME + 1);
    int known_length = (int)strnlen(known, LONGEST_NAME + 1);
    if (typed_length > LONGEST_NAME || known_length > LONGEST_NAME)
        return;
    int distance = edits_between(nearest->typed, typed_length, known, known_length);
    int allowed = least(3, (typed_length + 1) / 3);
    if (distance > allowed && typed_length >= 3 && strncasecmp(nearest->typed, known, typed_length) == 0)
        distance = allowed;
    if (distance > allowed || (nearest->best[0] && distance >= nearest->distance))
        return;
    guess_prefer(nearest, known);
    nearest->distance = distance;
}

void guess_prefer(guess *nearest, const char *known) {
    snprintf(nearest->best, sizeof nearest->best, "%s", known);
    nearest->distance = 0;
}

const char *guess_phrase(guess *nearest, const char *otherwise) {
    if (!nearest->best[0])
        return otherwise;
    snprintf(nearest->phrase, sizeof nearest->phrase, "; did you mean %s?", nearest->best);
    return nearest->phrase;
}

static const char *next_choice(const char *choice) {
    const char *bar = strchr(choice, '|');
    return bar ? bar + 1 : NULL;
}

int choices_find(const char *choices, const char *name) {
    size_t length = strlen(name);
    for (int place = 0; choices; choices = next_choice(choices), place++)
        if (strcspn(choices, "|") == length && strncasecmp(choices, name, length) == 0)
            return place;
    return -1;
}

bool choices_name(const char *choices, long place, char *name, size_t size) {
    for (; choices && place > 0; place--)
        choices = next_choice(choices);
    if (!choices || place < 0)
        return false;
    snprintf(name, size, "%.*s", (int)strcspn(choices, "|"), choices);
    return true;
}

void choices_describe(const char *choices, buffer *text) {
    for (const char *choice = choices; choice; choice = next_choice(choice)) {
        const char *joint = choice == choices ? "" : next_choice(choice) ? ", " : " or ";
        buffer_printf(text, "%s%.*s", joint, (int)strcspn(choice, "|"), choice);
    }
}

const char *choices_guess(const char *choices, guess *nearest) {
    char name[LONGEST_NAME];
    for (long place = 0; choices_name(choices, place, name, sizeof name); place++)
        guess_consider(nearest, name);
    return guess_phrase(nearest, "");
}

bool truth_read(const char *text, bool *value) {
    int place = choices_find("0|1|false|true|no|yes|off|on|f|t|n|y|0.0|1.0", text);
    *value = place % 2 == 1;
    return place >= 0;
}

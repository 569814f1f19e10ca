#include "daemon/input/grid.h"

#include "daemon/input/numerals.h"
#include "daemon/input/spelling.h"

#include <inttypes.h>
#include <stdlib.h>

#define KEYS                                                                                                 \
    "ncols|nrows|nodata_value|nodata|xllcorner|yllcorner|xllcenter|yllcenter|xllcentre|yllcentre|cellsize|"  \
    "dx|dy"
#define GAPS " \t;\f\v"

enum { KEY_COLUMNS, KEY_ROWS, KEY_NO_DATA, KEY_SHORT_NO_DATA };
enum { LONGEST_SIDE = 1 << 30, BATCH = 1024 };

/* False at the end, or on error. */
static bool next_word(grid_file *file) {
    do {
        while (!file->rest || !*(file->rest += strspn(file->rest, GAPS)) || *file->rest == '#')
            if (!(file->rest = text_line(&file->text))) {
                file->word = NULL;
                return false;
            }
        char *start = file->rest, *end = start + strcspn(start, GAPS);
        file->rest = end + (*end != 0);
        *end = 0;
        file->word = text_trim(start);
    } while (!*file->word);
    return true;
}

static bool read_number(grid_file *file, double *value) {
    char plain[PLAIN_NUMBER_SIZE];
    /* Grids never group thousands, so either mark is the decimal one. */
    char *comma = strchr(file->word, ',');
    if (comma)
        *comma = '.';
    if (number_read_real(numeral_plain(&(decimal_marks){.point = true}, file->word, false, plain), value) &&
        !(comma && strchr(comma + 1, '.')))
        return true;
    if (comma)
        *comma = ',';
    *value = NAN;
    return choices_find("NA|null|*", file->word) >= 0 ||
           text_refuse(&file->text, "\"%.100s\" is not a number", file->word);
}

static bool read_side(grid_file *file, int64_t *side, const char *key) {
    if (*side)
        return text_refuse(&file->text, "%s is given twice", key);
    return (number_read_integer(file->word, side) && *side >= 1 && *side <= LONGEST_SIDE) ||
           text_refuse(&file->text, "%s takes a whole number from 1 to %d, not \"%.100s\"", key, LONGEST_SIDE,
                       file->word);
}

static bool read_key(grid_file *file, int key) {
    double unused;
    int64_t line = file->text.line;
    if (!next_word(file) || file->text.line != line) {
        file->text.line = line;
        return text_refuse(&file->text, "the key has no value");
    }
    if (key == KEY_COLUMNS || key == KEY_ROWS)
        return key == KEY_COLUMNS ? read_side(file, &file->columns, "ncols")
                                  : read_side(file, &file->rows, "nrows");
    return read_number(file, key == KEY_NO_DATA || key == KEY_SHORT_NO_DATA ? &file->no_data : &unused);
}

bool grid_open(grid_file *file, const char *path, fault *error) {
    *file = (grid_file){.no_data = NAN};
    if (!text_open(&file->text, path, error))
        return false;
    for (int key; next_word(file) && (key = choices_find(KEYS, file->word)) >= 0;)
        if (!read_key(file, key))
            return false;
    if (!file->columns || !file->rows)
        return text_refuse(&file->text, "an ESRI ASCII grid starts with ncols and nrows; "
                                        "gdal_translate -of AAIGrid converts other rasters");
    return !error->kind;
}

/* GDAL writes the no-data value of a float grid with more digits in the header than in the cells. */
static bool is_no_data(const grid_file *file, double value) {
    return isnan(value) || value == file->no_data ||
           (fabs(file->no_data) > 1e30 && fabs(value / file->no_data - 1) < 1e-5);
}

static bool read_cell(grid_file *file, hy_cell cell, double *value) {
    if (!file->word)
        return text_refuse(&file->text,
                           "the file ends after %" PRId64 " values, but ncols and nrows ask for %" PRId64,
                           cell, file->columns * file->rows);
    if (!read_number(file, value))
        return false;
    if (is_no_data(file, *value))
        *value = 0;
    if (isinf(*value))
        return text_refuse(&file->text, "a cell cannot be infinite");
    next_word(file);
    return true;
}

bool grid_write(grid_file *file, int layer, piece_writer *writer) {
    int64_t cells = file->columns * file->rows;
    double values[BATCH];
    for (hy_cell first = 0; first < cells && !writer->failed; first += BATCH) {
        size_t count = cells - first < BATCH ? (size_t)(cells - first) : BATCH;
        for (size_t i = 0; i < count; i++)
            if (!read_cell(file, first + (hy_cell)i, &values[i]))
                return false;
        piece_put_cells(writer, layer, first, values, count);
    }
    if (file->word && !writer->failed)
        return text_refuse(&file->text,
                           "there are more values than the %" PRId64 " that ncols and nrows ask for", cells);
    return !file->text.error->kind;
}

void grid_close(grid_file *file) { text_close(&file->text); }

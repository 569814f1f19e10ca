#include "observer/picture/palette.h"

static uint32_t ground_colour(bool dark) { return dark ? 0x161b22 : 0xffffff; }

static uint32_t blend(uint32_t from, uint32_t to, double share) {
    uint32_t mixed = 0;
    for (int shift = 0; shift < 24; shift += 8)
        mixed |= (uint32_t)lround((from >> shift & 255) * (1 - share) + (to >> shift & 255) * share) << shift;
    return mixed;
}

/* Okabe and Ito's colours, then the same lighter and darker. */
uint32_t category_colour(int index) {
    static const uint32_t colours[] = {0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7,
                                       0x56b4e9, 0xd55e00, 0xf0e442, 0x777777};
    int round = index / 8 % 3;
    return blend(colours[index % 8], round == 1 ? 0xffffff : 0, round ? 0.4 : 0);
}

/* Through five points of the viridis scale. */
uint32_t amount_colour(double share) {
    static const uint32_t stops[] = {0x482475, 0x355f8d, 0x21918c, 0x5ec962, 0xf1e51d};
    int stop = share < 1 ? (int)(share * 4) : 3;
    return blend(stops[stop], stops[stop + 1], share * 4 - stop);
}

uint32_t layer_colour(const hy_layer *layer, double share, bool dark) {
    if (layer->low_rgb || layer->high_rgb)
        return blend(layer->low_rgb, layer->high_rgb, share);
    return blend(ground_colour(dark), dark ? 0x5b7089 : 0x9fb3c8, share);
}

static double brightness(uint32_t rgb) {
    return (0.3 * (rgb >> 16 & 255) + 0.59 * (rgb >> 8 & 255) + 0.11 * (rgb & 255)) / 255;
}

uint32_t visible_colour(uint32_t rgb, bool dark) {
    double light = brightness(rgb);
    if (dark)
        return light < 0.4 ? blend(rgb, 0xffffff, (0.4 - light) / (1 - light)) : rgb;
    return light > 0.85 ? blend(rgb, 0, 1 - 0.85 / light) : rgb;
}

int type_colour_count(const agent_type *type) {
    int count = 1;
    while (count < HY_MAX_COLOURS && type->declared->colours[0].name && type->declared->colours[count].name)
        count++;
    return count;
}

hy_colour type_colour(const schema *rules, int type, int index) {
    const hy_type *declared = rules->types[type].declared;
    return declared->colours[0].name ? declared->colours[index]
                                     : (hy_colour){declared->name, category_colour(type)};
}

int agent_colour(const schema *rules, int type, const void *state) {
    const hy_type *declared = rules->types[type].declared;
    int index = declared->colour_of ? declared->colour_of(state, rules->params) : 0;
    return index > 0 && index < type_colour_count(&rules->types[type]) ? index : 0;
}

void palette_fill(canvas *sheet, const uint32_t inks[INKS], const hy_layer *layer, bool dark) {
    uint32_t ground = ground_colour(dark);
    sheet->palette[PIXEL_OUTSIDE] = dark ? 0x0b0e13 : 0xeceff3;
    for (int level = PIXEL_GROUND; level <= PIXEL_LINKS; level++)
        sheet->palette[level] = blend(ground, dark ? 0xc3ccd8 : 0x3c4654, (level - 1.0) / (PIXEL_LINKS - 1));
    for (int shade = 0; shade < LAYER_SHADES; shade++)
        sheet->palette[PIXEL_LAYER + shade] =
            layer ? layer_colour(layer, shade / (LAYER_SHADES - 1.0), dark) : 0;
    uint32_t behind = layer ? layer_colour(layer, 0.5, dark) : ground;
    for (int at = 0; at < 4 * INKS; at++)
        sheet->palette[PIXEL_INK + at] = blend(behind, inks[at / 4], (at % 4 + 1) / 4.0);
}

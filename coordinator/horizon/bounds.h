/* What a model's declared speeds, ranges and reaches imply about who can matter to whom, and how soon. */
#pragma once

#include "agents/schema.h"

/* The kinds of entity are the model's types, and patches of cells. */
enum { KIND_PATCH = HY_MAX_TYPES, KINDS, PATCH_SIDE = 16 };

/* For each type, the distance within which one of its agents, or any descendant, matters; below 0 if never.
 */
typedef struct {
    double radius[HY_MAX_TYPES];
    bool any;
} radii;

typedef struct {
    /* How fast the horizon of an agent grows, in a phase: it holds the agent and all its descendants. */
    double spread[HY_MAX_TYPES];
    bool fertile[HY_MAX_TYPES];
    radii sources[HY_MAX_TYPES];  /* 0 for the types that are, or may beget, this one */
    radii seen[HY_MAX_TYPES];     /* by this type */
    radii actors[KINDS];          /* on this kind; for patches, on one cell */
    radii contacts[HY_MAX_TYPES]; /* in either direction */
    radii cell_users;             /* that may read or change a cell */
    double patch_radius;          /* from a patch's centre to any of its cells */
    double rounding;              /* added to every distance that rules an agent out */
    double longest;               /* the longest finite range */
} bounds;

void bounds_derive(bounds *derived, const schema *rules);
/* Refuses a model that has not declared enough, naming the first call that it lacks. */
bool bounds_declared(const schema *rules, fault *error);
/* How far a type acts on another, or on HY_CELLS; below 0 if it never does. */
double bounds_reach(const schema *rules, int type, int toward);

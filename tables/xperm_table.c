#include "xperm_table.h"

#include <math.h>
#include <netcdf.h>
#include <stdlib.h>
#include <string.h>

static const double ROUNDING = 2e-7; /* A point this near to an end or a channel, as a share of it, counts as on it. */

/* Whether the global attribute frequency_axis says "channels". It may be stored as characters or as a string. */
static int has_channels(int file, int *channels) {
    char text[16] = "", *string = NULL;
    nc_type type;
    size_t length;
    if (nc_inq_att(file, NC_GLOBAL, "frequency_axis", &type, &length)) return XPERM_NOT_A_TABLE;
    if (type == NC_CHAR && length < sizeof text) nc_get_att_text(file, NC_GLOBAL, "frequency_axis", text);
    if (type == NC_STRING && length == 1 && !nc_get_att_string(file, NC_GLOBAL, "frequency_axis", &string)) {
        strncpy(text, string, sizeof text - 1);
        nc_free_string(1, &string);
    }
    *channels = !strcmp(text, "channels");
    return *channels || !strcmp(text, "continuous") ? 0 : XPERM_NOT_A_TABLE;
}

static int read_number(int file, int id, const char *name, double *number) {
    size_t length;
    return nc_inq_attlen(file, id, name, &length) || length != 1 || nc_get_att_double(file, id, name, number);
}

static int read_axis(int file, int dimension, int is_first, size_t *length, double **nodes) {
    char name[NC_MAX_NAME + 1];
    int id, rank, own, status;
    if ((status = nc_inq_dim(file, dimension, name, length))) return status;
    if (nc_inq_varid(file, name, &id) || nc_inq_varndims(file, id, &rank) || rank != 1 ||
        nc_inq_vardimid(file, id, &own) || own != dimension || *length == 0 || is_first != !strcmp(name, "frequency"))
        return XPERM_NOT_A_TABLE;
    if (!(*nodes = calloc(*length, sizeof **nodes))) return XPERM_NO_MEMORY;
    if ((status = nc_get_var_double(file, id, *nodes))) return status;
    for (size_t k = 1; k < *length; k++)
        if (!((*nodes)[k] > (*nodes)[k - 1])) return XPERM_NOT_A_TABLE;
    return 0;
}

static int read_variable(int file, const char *variable, xperm_table *table) {
    int id, rank, status, dimensions[NC_MAX_VAR_DIMS];
    double format, size = 1;
    if (read_number(file, NC_GLOBAL, "xperm_table_format", &format) || (format != 1 && format != 2 && format != 3))
        return XPERM_NOT_A_TABLE;
    if ((status = has_channels(file, &table->channels)) || (status = nc_inq_varid(file, variable, &id)) ||
        (status = nc_inq_var(file, id, NULL, NULL, &rank, dimensions, NULL)))
        return status;
    if (rank < 1 || read_number(file, id, "max_error_cubic", &table->max_error)) return XPERM_NOT_A_TABLE;
    table->lengths = calloc(rank, sizeof *table->lengths);
    table->nodes = calloc(rank, sizeof *table->nodes);
    if (!table->lengths || !table->nodes) return XPERM_NO_MEMORY;
    table->rank = rank;
    for (int axis = 0; axis < rank; axis++) {
        if ((status = read_axis(file, dimensions[axis], axis == 0, &table->lengths[axis], &table->nodes[axis])))
            return status;
        size *= table->lengths[axis];
    }
    if (size > 4e7) return XPERM_NOT_A_TABLE; /* xperm's size limit */
    if (!(table->values = calloc((size_t)size, sizeof *table->values))) return XPERM_NO_MEMORY;
    return nc_get_var_double(file, id, table->values);
}

int xperm_table_open(const char *path, const char *variable, xperm_table *table) {
    int file, status;
    memset(table, 0, sizeof *table);
    if ((status = nc_open(path, NC_NOWRITE, &file))) return status;
    status = read_variable(file, variable, table);
    nc_close(file);
    if (status) xperm_table_close(table);
    return status;
}

/* The first of the nodes around x, their Lagrange weights and, unless `slopes` is NULL, the weights' derivatives.
 * Returns how many they are, or 0 beyond the axis. */
static int stencil(const double *nodes, size_t length, int exact, double x, size_t *first, double *weights,
                   double *slopes) {
    size_t low = 0, high = length - 1;
    int count = length < 4 ? (int)length : 4;
    double slack = ROUNDING * (exact ? x : nodes[high]);
    if (!(x >= nodes[0] - fmin(slack, ROUNDING * nodes[0] + 1e-15) && x <= nodes[high] + slack)) return 0;
    x = fmin(fmax(x, nodes[0]), nodes[high]);
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (nodes[middle] <= x) low = middle;
        else high = middle;
    }
    if (exact) {
        *first = x - nodes[low] <= nodes[high] - x ? low : high;
        weights[0] = 1;
        return fabs(x - nodes[*first]) <= slack;
    }
    *first = low > 0 ? low - 1 : 0;
    if (*first > length - count) *first = length - count;
    for (int k = 0; k < count; k++) {
        double weight = 1, slope = 0;
        for (int other = 0; other < count; other++) {
            if (other == k) continue;
            double offset = x - nodes[*first + other], gap = nodes[*first + k] - nodes[*first + other];
            if (slopes) slope = (slope * offset + weight) / gap; /* the product rule */
            weight *= offset / gap;
        }
        weights[k] = weight;
        if (slopes) slopes[k] = slope;
    }
    return count;
}

typedef struct {
    size_t first;
    int count;
    double weights[4], slopes[4];
} stencil_t;

/* The sum over the stencils from `axis` on: the derivative along the axis `along`, or the value if that is -1. */
static double sum_from(const xperm_table *table, const stencil_t *around, int along, int axis, size_t row) {
    const double *weights = axis == along ? around[axis].slopes : around[axis].weights;
    double total = 0;
    for (int k = 0; k < around[axis].count; k++) {
        size_t at = row * table->lengths[axis] + around[axis].first + k;
        total += weights[k] * (axis + 1 < table->rank ? sum_from(table, around, along, axis + 1, at) : table->values[at]);
    }
    return total;
}

double xperm_table_read_derivatives(const xperm_table *table, const double *point, double *derivatives) {
    if (table->rank < 1) return NAN;
    stencil_t around[table->rank];
    int inside = 1;
    for (int axis = 0; inside && axis < table->rank; axis++) {
        stencil_t *s = &around[axis];
        int exact = axis == 0 && table->channels;
        inside = s->count = stencil(table->nodes[axis], table->lengths[axis], exact, point[axis], &s->first, s->weights,
                                    derivatives ? s->slopes : NULL);
    }
    for (int axis = 0; derivatives && axis < table->rank; axis++)
        derivatives[axis] = inside && around[axis].count > 1 ? sum_from(table, around, axis, 0, 0) : NAN;
    return inside ? sum_from(table, around, -1, 0, 0) : NAN;
}

double xperm_table_read(const xperm_table *table, const double *point) {
    return xperm_table_read_derivatives(table, point, NULL);
}

void xperm_table_close(xperm_table *table) {
    for (int axis = 0; axis < table->rank; axis++) free(table->nodes[axis]);
    free(table->nodes);
    free(table->lengths);
    free(table->values);
    memset(table, 0, sizeof *table);
}

const char *xperm_strerror(int status) {
    if (status == XPERM_NOT_A_TABLE) return "not a sound xperm table of format 1, 2 or 3: try `xperm check` on it";
    return status == XPERM_NO_MEMORY ? "out of memory" : nc_strerror(status);
}

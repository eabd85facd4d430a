/* Read one variable of an xperm table, of any kind and with any number of axes, by cubic interpolation.
 *
 * Compile xperm_table.c with your program, as C99, and link the netCDF library: $(nc-config --cflags --libs) -lm.
 * The result is within the variable's attribute max_error_cubic. `xperm check` verifies a file's checksum.
 */
#ifndef XPERM_TABLE_H
#define XPERM_TABLE_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { XPERM_NOT_A_TABLE = 1001, XPERM_NO_MEMORY = 1002 };

typedef struct {
    int rank;        /* the number of axes, in the file's order: the frequency, then each state that is not fixed */
    int channels;    /* 1 if the frequency must be one of its nodes */
    size_t *lengths; /* of each axis */
    double **nodes;  /* of each axis, ascending */
    double *values;  /* in C order */
    double max_error;
} xperm_table;

/* Read a variable into memory. Returns 0, or a code for xperm_strerror, and then there is nothing to close. */
int xperm_table_open(const char *path, const char *variable, xperm_table *table);

/* The value at a point of `rank` coordinates. It is NaN beyond the table. Any number of threads may call this. */
double xperm_table_read(const xperm_table *table, const double *point);

/* The same value, and in `derivatives` its `rank` derivatives, each per unit of that coordinate. They are NaN beyond
 * the table, and so is the one along channels or along an axis of one node. `derivatives` may be NULL. */
double xperm_table_read_derivatives(const xperm_table *table, const double *point, double *derivatives);

void xperm_table_close(xperm_table *table);

const char *xperm_strerror(int status);

#ifdef __cplusplus
}
#endif
#endif

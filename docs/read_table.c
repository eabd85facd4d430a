/* Usage: read_table FILE VARIABLE [derivatives]. For each line of coordinates that it is given, it prints the value.
 * With `derivatives`, the derivative along each axis follows it. */
#include <stdio.h>
#include <string.h>

#include "xperm_table.h"

int main(int count, char **arguments) {
    xperm_table table;
    int with_derivatives = count == 4 && !strcmp(arguments[3], "derivatives");
    int status = count == 3 || with_derivatives ? xperm_table_open(arguments[1], arguments[2], &table) : XPERM_NOT_A_TABLE;
    if (status) {
        fprintf(stderr, "%s\n", xperm_strerror(status));
        return 1;
    }
    double point[table.rank], derivatives[table.rank];
    for (int axis = 0; scanf("%lf", &point[axis]) == 1; axis = (axis + 1) % table.rank) {
        if (axis < table.rank - 1) continue;
        if (with_derivatives) {
            printf("%.17g", xperm_table_read_derivatives(&table, point, derivatives));
            for (int k = 0; k < table.rank; k++) printf(" %.17g", derivatives[k]);
            printf("\n");
        } else {
            printf("%.17g\n", xperm_table_read(&table, point));
        }
    }
    xperm_table_close(&table);
    return 0;
}

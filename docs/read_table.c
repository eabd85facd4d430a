/* Usage: read_table FILE VARIABLE. For each line of coordinates that it is given, it prints the value. */
#include <stdio.h>

#include "xperm_table.h"

int main(int count, char **arguments) {
    xperm_table table;
    int status = count == 3 ? xperm_table_open(arguments[1], arguments[2], &table) : XPERM_NOT_A_TABLE;
    if (status) {
        fprintf(stderr, "%s\n", xperm_strerror(status));
        return 1;
    }
    double point[table.rank];
    for (int axis = 0; scanf("%lf", &point[axis]) == 1; axis = (axis + 1) % table.rank)
        if (axis == table.rank - 1) printf("%.17g\n", xperm_table_read(&table, point));
    xperm_table_close(&table);
    return 0;
}

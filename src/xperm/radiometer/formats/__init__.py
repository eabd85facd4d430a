"""A reader for each format of radiometer files. Each gives a record, or a part of one."""

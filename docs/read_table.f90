! Usage: read_table FILE VARIABLE. For each line of coordinates that it is given, it prints the value.
program read_table
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use xperm_tables
  implicit none
  character(len=4096) :: path, variable
  type(xperm_table) :: table
  real(dp), allocatable :: point(:)
  integer :: status

  call get_command_argument(1, path)
  call get_command_argument(2, variable)
  call xperm_table_open(trim(path), trim(variable), table, status)
  if (status /= 0) then
    write (error_unit, '(a)') xperm_strerror(status)
    stop 1
  end if
  allocate (point(size(table%axes)))
  do
    read (*, *, iostat=status) point
    if (status /= 0) exit
    print '(es25.16e3)', xperm_table_read(table, point)
  end do
end program

! Usage: read_table FILE VARIABLE [derivatives]. For each line of coordinates that it is given, it prints the value.
! With `derivatives`, the derivative along each axis follows it.
program read_table
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use xperm_tables
  implicit none
  character(len=4096) :: path, variable, option
  type(xperm_table) :: table
  real(dp), allocatable :: point(:), derivatives(:)
  real(dp) :: value
  integer :: status

  call get_command_argument(1, path)
  call get_command_argument(2, variable)
  call get_command_argument(3, option)
  call xperm_table_open(trim(path), trim(variable), table, status)
  if (status /= 0) then
    write (error_unit, '(a)') xperm_strerror(status)
    stop 1
  end if
  allocate (point(size(table%axes)), derivatives(size(table%axes)))
  do
    read (*, *, iostat=status) point
    if (status /= 0) exit
    if (option == "derivatives") then
      call xperm_table_read_derivatives(table, point, value, derivatives)
      print '(*(es25.16e3))', value, derivatives
    else
      print '(es25.16e3)', xperm_table_read(table, point)
    end if
  end do
end program

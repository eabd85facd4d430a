! Read one variable of an xperm table, of any kind and with any number of axes, by cubic interpolation.
!
! Compile this with your program, as Fortran 2008, and link the netCDF library: $(nf-config --fflags --flibs).
! The result is within the variable's attribute max_error_cubic. `xperm check` verifies a file's checksum.
module xperm_tables
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use netcdf
  implicit none
  private
  public :: xperm_table, xperm_table_open, xperm_table_read, xperm_table_read_derivatives, xperm_strerror

  integer, parameter, public :: xperm_not_a_table = 1001
  real(dp), parameter :: rounding = 2e-7_dp  ! A point this near to an end or a channel, as a share of it, counts as on it.

  type, public :: xperm_axis
    character(len=nf90_max_name) :: name
    real(dp), allocatable :: nodes(:)
  end type

  type :: xperm_table
    type(xperm_axis), allocatable :: axes(:)  ! the frequency, then each state that is not fixed, as ncdump lists them
    real(dp), allocatable :: values(:)        ! with the last axis varying fastest
    logical :: channels = .false.             ! whether the frequency must be one of its nodes
    real(dp) :: max_error = 0
  end type

contains

  ! Read a variable into memory. The status is 0, or a code for xperm_strerror.
  subroutine xperm_table_open(path, variable, table, status)
    character(len=*), intent(in) :: path, variable
    type(xperm_table), intent(out) :: table
    integer, intent(out) :: status
    integer :: file, ignored

    status = nf90_open(path, nf90_nowrite, file)
    if (status /= 0) return
    status = read_variable(file, variable, table)
    ignored = nf90_close(file)
    if (status /= 0 .and. allocated(table%values)) deallocate (table%values)
  end subroutine

  integer function read_variable(file, variable, table) result(status)
    integer, intent(in) :: file
    character(len=*), intent(in) :: variable
    type(xperm_table), intent(inout) :: table
    integer :: id, rank, format, k, dimensions(nf90_max_var_dims), lengths(nf90_max_var_dims)
    character(len=16) :: text

    status = xperm_not_a_table
    if (nf90_get_att(file, nf90_global, "xperm_table_format", format) /= 0) return
    if (global_text(file, "frequency_axis", text) /= 0 .or. format < 1 .or. format > 3) return
    table%channels = text(1:8) == "channels"
    status = nf90_inq_varid(file, variable, id)
    if (status == 0) status = nf90_inquire_variable(file, id, ndims=rank, dimids=dimensions)
    if (status == 0) status = nf90_get_att(file, id, "max_error_cubic", table%max_error)
    if (status /= 0) return
    allocate (table%axes(rank))
    do k = 1, rank  ! Fortran sees the dimensions reversed.
      status = read_axis(file, dimensions(k), table%axes(rank + 1 - k))
      if (status /= 0) return
      lengths(k) = size(table%axes(rank + 1 - k)%nodes)
    end do
    status = xperm_not_a_table
    if (rank < 1) return
    if (table%axes(1)%name /= "frequency" .or. product(real(lengths(:rank), dp)) > 4e7_dp) return
    allocate (table%values(product(lengths(:rank))))
    status = nf90_get_var(file, id, table%values, count=lengths(:rank))
  end function

  ! A global attribute that is stored as characters or as a string. Only the C library can read a string.
  integer function global_text(file, name, text) result(status)
    use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_f_pointer, c_int, c_null_char, c_ptr, c_size_t
    integer, intent(in) :: file
    character(len=*), intent(in) :: name
    character(len=*), intent(out) :: text
    interface
      integer(c_int) function nc_get_att_string(file, id, name, strings) bind(c)
        import :: c_char, c_int, c_ptr
        integer(c_int), value :: file, id
        character(kind=c_char), intent(in) :: name(*)
        type(c_ptr), intent(out) :: strings(*)
      end function
      integer(c_int) function nc_free_string(count, strings) bind(c)
        import :: c_int, c_ptr, c_size_t
        integer(c_size_t), value :: count
        type(c_ptr), intent(inout) :: strings(*)
      end function
    end interface
    type(c_ptr) :: strings(1)
    character(kind=c_char), pointer :: characters(:)
    integer :: stored, length, k

    text = ""
    status = nf90_inquire_attribute(file, nf90_global, name, xtype=stored, len=length)
    if (status /= 0) return
    status = xperm_not_a_table
    if (stored == nf90_char .and. length <= len(text)) status = nf90_get_att(file, nf90_global, name, text)
    if (stored /= nf90_string .or. length /= 1) return
    status = nc_get_att_string(int(file, c_int), -1_c_int, name // c_null_char, strings)
    if (status /= 0 .or. .not. c_associated(strings(1))) return
    call c_f_pointer(strings(1), characters, [len(text)])
    do k = 1, len(text)
      if (characters(k) == c_null_char) exit
      text(k:k) = characters(k)
    end do
    status = nc_free_string(1_c_size_t, strings)
  end function

  integer function read_axis(file, dimension, axis) result(status)
    integer, intent(in) :: file, dimension
    type(xperm_axis), intent(out) :: axis
    integer :: id, n

    status = nf90_inquire_dimension(file, dimension, axis%name, n)
    if (status == 0) status = nf90_inq_varid(file, axis%name, id)
    if (status /= 0) return
    allocate (axis%nodes(n))
    status = nf90_get_var(file, id, axis%nodes)
    if (status == 0 .and. (n == 0 .or. .not. all(axis%nodes(2:) > axis%nodes(:n - 1)))) status = xperm_not_a_table
  end function

  ! The value at a point, which has a coordinate for each axis. It is NaN beyond the table.
  pure real(dp) function xperm_table_read(table, point) result(value)
    type(xperm_table), intent(in) :: table
    real(dp), intent(in) :: point(:)

    call interpolate(table, point, value)
  end function

  ! The same value, and its derivative along each axis, per unit of that coordinate. They are NaN beyond the table,
  ! and so is the derivative along channels or along an axis of one node. `derivatives` has the size of `point`.
  pure subroutine xperm_table_read_derivatives(table, point, value, derivatives)
    type(xperm_table), intent(in) :: table
    real(dp), intent(in) :: point(:)
    real(dp), intent(out) :: value, derivatives(:)

    call interpolate(table, point, value, derivatives)
  end subroutine

  pure subroutine interpolate(table, point, value, derivatives)
    type(xperm_table), intent(in) :: table
    real(dp), intent(in) :: point(:)
    real(dp), intent(out) :: value
    real(dp), intent(out), optional :: derivatives(:)
    integer :: first(size(point)), count(size(point)), axis
    real(dp) :: weights(4, 2, size(point))  ! of each axis: for the value, and for the derivative

    value = ieee_value(1.0_dp, ieee_quiet_nan)
    if (present(derivatives)) then
      derivatives = value
      if (size(derivatives) /= size(point)) return
    end if
    if (.not. allocated(table%values)) return
    if (size(point) /= size(table%axes)) return
    do axis = 1, size(point)
      call stencil(table%axes(axis)%nodes, axis == 1 .and. table%channels, present(derivatives), point(axis), &
                   first(axis), count(axis), weights(:, 1, axis), weights(:, 2, axis))
    end do
    if (any(count == 0)) return
    value = sum_from(0, 1, 0)
    if (.not. present(derivatives)) return
    do axis = 1, size(point)
      if (count(axis) > 1) derivatives(axis) = sum_from(axis, 1, 0)
    end do

  contains

    ! The sum over the stencils from `axis` on: the derivative along the axis `along`, or the value if that is 0.
    pure recursive real(dp) function sum_from(along, axis, row) result(total)
      integer, intent(in) :: along, axis, row
      integer :: k, at, which

      which = merge(2, 1, axis == along)
      total = 0
      do k = 1, count(axis)
        at = row * size(table%axes(axis)%nodes) + first(axis) + k - 2
        if (axis < size(point)) then
          total = total + weights(k, which, axis) * sum_from(along, axis + 1, at)
        else
          total = total + weights(k, which, axis) * table%values(at + 1)
        end if
      end do
    end function

  end subroutine

  ! The first of the nodes around a point, how many they are (0 beyond the axis), their Lagrange weights and,
  ! if `sloped`, the weights' derivatives.
  pure subroutine stencil(nodes, exact, sloped, point, first, count, weights, slopes)
    real(dp), intent(in) :: nodes(:), point
    logical, intent(in) :: exact, sloped
    integer, intent(out) :: first, count
    real(dp), intent(out) :: weights(4), slopes(4)
    integer :: low, high, middle, k, other
    real(dp) :: x, slack, offset, gap

    low = 1
    high = size(nodes)
    first = 1
    count = 0
    weights = 1
    slopes = 0
    slack = rounding * merge(point, nodes(high), exact)
    if (.not. (point >= nodes(1) - min(slack, rounding * nodes(1) + 1e-15_dp) .and. point <= nodes(high) + slack)) return
    x = min(max(point, nodes(1)), nodes(high))
    do while (high - low > 1)
      middle = (low + high) / 2
      if (nodes(middle) <= x) then
        low = middle
      else
        high = middle
      end if
    end do
    if (exact) then
      first = merge(low, high, x - nodes(low) <= nodes(high) - x)
      count = merge(1, 0, abs(x - nodes(first)) <= slack)
      return
    end if
    count = min(4, size(nodes))
    first = max(1, min(low - 1, size(nodes) - count + 1))
    do k = 1, count
      do other = 1, count
        if (other == k) cycle
        offset = x - nodes(first + other - 1)
        gap = nodes(first + k - 1) - nodes(first + other - 1)
        if (sloped) slopes(k) = (slopes(k) * offset + weights(k)) / gap  ! the product rule
        weights(k) = weights(k) * offset / gap
      end do
    end do
  end subroutine

  function xperm_strerror(status) result(text)
    integer, intent(in) :: status
    character(len=:), allocatable :: text

    if (status == xperm_not_a_table) then
      text = "not a sound xperm table of format 1, 2 or 3: try `xperm check` on it"
    else
      text = trim(nf90_strerror(status))
    end if
  end function

end module

"""The `.perm` accessor of a DataTree, which applies that of a Dataset to each node that has the roles."""

import functools
from collections.abc import Callable, Mapping
from typing import Concatenate, ParamSpec

import xarray as xr

from xperm.accessor import Perm
from xperm.checks.findings import Finding
from xperm.errors import InputError, MissingRole
from xperm.inputs.settings import Row, taken_back
from xperm.materials.registry import check_roles
from xperm.quantities.describe import Description
from xperm.quantities.report import Report
from xperm.types import RoleValue

Arguments = ParamSpec("Arguments")


class Descriptions(dict[str, Description]):
    """What is recognised in each node, by its path."""

    def __repr__(self) -> str:
        return "\n\n".join(f"{path}\n{description}" for path, description in self.items())


@xr.register_datatree_accessor("perm")
class TreePerm:
    """`tree.perm`. It has the methods of `ds.perm`, and each gives a tree of the same shape.

    A node that lacks a role which the method needs is empty in the result. If every node does, that is an error.
    """

    def __init__(self, tree: xr.DataTree, roles: Mapping[str, RoleValue] | None = None) -> None:
        self._tree, self._roles = tree, dict(roles or {})

    def __call__(self, **roles: RoleValue | Row) -> "TreePerm":
        """A view with roles set by hand, for every node."""
        check_roles(roles)
        return TreePerm(self._tree, self._roles | taken_back(roles))

    def __repr__(self) -> str:
        return f"<xperm accessor>\n{self.describe()}"

    def _nodes(self) -> dict[str, Perm]:
        nodes = {}
        for path, node in self._tree.subtree_with_keys:
            if node.data_vars:
                ds = node.to_dataset()
                ds.attrs = {k: v for each in (*reversed(node.parents), node) for k, v in each.attrs.items()}
                nodes["/" + path.removeprefix(".")] = Perm(ds, self._roles)
        return nodes

    def describe(self) -> Descriptions:
        """What is recognised in each node that has variables."""
        return Descriptions({path: perm.describe() for path, perm in self._nodes().items()})

    def check(self) -> Report:
        """One report for the nodes in which something is recognised. Each variable is named with its node's path."""
        paths = [path for path, each in self.describe().items() if each.roles or each.problems]
        if not paths:
            return Report.of([Finding("error", "", "No node of the tree has a variable that xperm recognises.")])
        nodes = self._nodes()
        return Report.of(
            Finding(severity, f"{path.rstrip('/')}/{variable}", f"{path}: {message}", count)
            for path in paths
            for severity, variable, message, count in nodes[path].check().findings.itertuples(index=False)
        )


def _for_each_node(
    method: Callable[Concatenate[Perm, Arguments], xr.DataArray | xr.Dataset],
) -> Callable[Concatenate[TreePerm, Arguments], xr.DataTree]:
    @functools.wraps(method)
    def apply(self: TreePerm, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> xr.DataTree:
        results, lacking = {}, []
        for path, perm in self._nodes().items():
            try:
                result = method(perm, *args, **kwargs)
            except MissingRole as error:
                lacking.append(f"In {path}: {error}")
            except InputError as error:
                raise type(error)(f"In {path}: {error}") from None
            else:
                results[path] = result.to_dataset() if isinstance(result, xr.DataArray) else result
        if not results:
            raise MissingRole(" ".join([f"No node of the tree has what {method.__name__} needs.", *lacking[-1:]]))
        empty = {"/" + path.removeprefix("."): None for path, _ in self._tree.subtree_with_keys}
        return xr.DataTree.from_dict(empty | results, name=self._tree.name)

    return apply


for _name, _method in vars(Perm).items():
    if not _name.startswith("_") and _name not in vars(TreePerm):
        setattr(TreePerm, _name, _for_each_node(_method))

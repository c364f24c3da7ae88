"""Catalogues of several species, which may each have their own IDs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Integers, dense_codes
from resight.core.errors import InputError, listing
from resight.data.origin import Origin
from resight.io.reading.attributes import merged_labels
from resight.io.reading.records import Records


class Species:
    """The species of the rows of all tables, or -1."""

    def __init__(self, tables: Sequence[Records]) -> None:
        self.given, self.key = bool(tables[0].roles.options.species), ""
        self.warnings: list[str] = []
        for records in tables:
            if found := records.roles.candidates("species"):
                column = max(found, key=lambda column: len(column.filled))
                records.roles.chosen["species"], self.key = column, records.roles.key(column)
        if self.key:
            columns = [records.roles.chosen.get("species") for records in tables]
            codes, self.names = merged_labels(columns, [len(records.kept) for records in tables])
            vague = [k for k, name in enumerate(self.names) if name.lower()[:3] in ("unk", "uni")]
            self.codes = np.where(np.isin(codes, vague), -1, codes)

    def parted(
        self, individual: Integers, ids: NDArray[Any], row: Integers, origin: Origin
    ) -> tuple[Integers, NDArray[Any]]:
        """Return the animals and their IDs, with the species in those if it tells them apart."""
        if not self.key:
            return individual, ids
        species = self.codes[row]
        known = species >= 0
        if len(present := np.unique(species[known])) < 2:
            return individual, ids
        choose = f"Choose one, as in 'data.where={self.key} == {self.names[present[0]]}'"
        self.warnings.append(
            f"The species {listing(self.names[k] for k in present)} are fitted as one "
            f"population. {choose}."
        )
        own = np.full(len(ids), -1)
        own[individual[known]] = species[known]
        if not (shared := known & (species != own[individual])).any():
            return individual, ids
        if not self.given:
            first = int(shared.argmax())
            raise InputError(
                f"{origin.locate(row[[first]])}: the ID '{ids[individual[first]]}' is of the "
                f"species '{self.names[species[first]]}' here, and "
                f"'{self.names[own[individual[first]]]}' elsewhere. {choose}. Or set "
                f"data.species={self.key} if each species has its own IDs, or data.species=none "
                "if it is one animal."
            )
        if (unsure := ~known & np.isin(individual, individual[shared])).any():
            raise InputError(
                f"{origin.locate(row[unsure])}: no species is given, and several have the ID "
                f"'{ids[individual[unsure][0]]}'. Fill it in."
            )
        individual, pairs = dense_codes(
            (np.where(known, species, own[individual]) + 1) * len(ids) + individual
        )
        kind, animal = np.divmod(pairs, len(ids))
        labels = np.array(["", *(f"{name} " for name in self.names)], object)
        return individual, labels[kind] + ids[animal]

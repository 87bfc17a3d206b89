"""EMPS's input, as the tests write it."""

import io

import h5py
import numpy as np


def hdf5(datasets, reverse=False, grouped=False):
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        for name, values in datasets.items():
            file[f"{name}/values" if grouped else name] = np.transpose(values) if reverse else values
    return content.getvalue()

// The page of `fmc opf` and `fmc redispatch`.
"use strict";

const drawing = gridSection(data);
fill(main, drawing.element);
drawing.show();

// The guests' page: one screen, and no way to the others.

import { show } from "./modules/showing.js";

show("guest");

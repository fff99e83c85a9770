// The server holds the work and draws each screen. These scripts send it what the user does, and show its answer.
import "./actions.js";
import "./board.js";
import "./files.js";
import { start } from "./screen.js";

start();

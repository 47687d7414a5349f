"""The folders of Magritek's Spinsolve and Prospa."""

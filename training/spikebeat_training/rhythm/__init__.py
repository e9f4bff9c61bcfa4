"""The networks that find atrial fibrillation and fast ventricular rhythms."""

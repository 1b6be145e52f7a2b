const data = JSON.parse(document.getElementById("data").textContent);
const narrow = () => window.innerWidth < 640;
const touch = window.matchMedia("(pointer: coarse)").matches;

const AXIS = { gridcolor: "#e9ecef", linecolor: "#c9cfd6", zerolinecolor: "#8b949e", title: { font: { size: 12 } } };
const LOOK = {
  font: { family: "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", size: 12, color: "#343c47" },
  paper_bgcolor: "#fff",
  plot_bgcolor: "#fff",
  dragmode: touch ? false : "zoom", // a finger scrolls the page
  xaxis: AXIS,
  yaxis: AXIS,
};
const CONFIG = { responsive: true, displayModeBar: false, showTips: false };
